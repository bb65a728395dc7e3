import { execFile } from 'node:child_process';
import { PoolbarError } from '../common/errors';
import { commandLine } from '../common/shell';

/** Runs a command as root, behind the system's own password prompt. */
export function runAsRoot(command: string[], prompt: string, ifRefused: string): Promise<void> {
  // The command reaches AppleScript as an argument, never as part of the script.
  const script = [
    'on run argv',
    'do shell script (item 1 of argv) with prompt (item 2 of argv) with administrator privileges',
    'end run',
  ];
  const [program, args] =
    process.platform === 'darwin'
      ? ['/usr/bin/osascript', [...script.flatMap((line) => ['-e', line]), commandLine(command), prompt]]
      : ['pkexec', command];
  return new Promise((resolve, reject) => {
    execFile(program, args, (error, _, stderr) => {
      if (error) reject(new PoolbarError('refused', ifRefused, stderr.trim() || error.message));
      else resolve();
    });
  });
}
