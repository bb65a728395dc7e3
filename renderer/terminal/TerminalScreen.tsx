import { FitAddon } from '@xterm/addon-fit';
import { Terminal } from '@xterm/xterm';
import '@xterm/xterm/css/xterm.css';
import { useEffect, useRef, type ReactNode } from 'react';
import { bridge, call } from '../service';
import { ask, complain } from '../store';

const onMac = navigator.userAgent.includes('Mac');
const THEME = { background: '#14171a', foreground: '#e3e7ea', cursor: '#4fd0d9', selectionBackground: '#2f5d63' };

/** Returns false for the keys that are ours and not the shell's. A Mac's Edit menu does its copying and pasting. */
function filterKey(terminal: Terminal, event: KeyboardEvent): boolean {
  if (event.key === 'Tab' && event.shiftKey) return false;
  if (onMac || !event.ctrlKey || !event.shiftKey || !['KeyC', 'KeyV'].includes(event.code)) return true;
  event.preventDefault();
  if (event.type === 'keydown' && event.code === 'KeyC') ask('clipboard.write', { text: terminal.getSelection() });
  if (event.type === 'keydown' && event.code === 'KeyV')
    call('clipboard.read', {}).then((text) => terminal.paste(text), complain);
  return false;
}

function attach(element: HTMLElement): { terminal: Terminal; detach(): void } {
  const terminal = new Terminal({
    theme: THEME,
    fontSize: 13,
    fontFamily: getComputedStyle(element).fontFamily,
    scrollback: 10_000,
    minimumContrastRatio: 4.5,
  });
  const fit = new FitAddon();
  terminal.loadAddon(fit);
  terminal.open(element);
  fit.fit();
  let ended = false;
  const start = (): void => {
    ended = false;
    ask('terminal.open', { columns: terminal.cols, rows: terminal.rows });
  };
  const stopListening = bridge.listen((message) => {
    if (message.kind === 'terminalOutput') terminal.write(message.text);
    if (message.kind !== 'terminalExit') return;
    ended = true;
    terminal.write('\r\n[The shell has ended. Press any key for a new one.]\r\n');
  });
  terminal.attachCustomKeyEventHandler((event) => filterKey(terminal, event));
  terminal.onData((text) => (ended ? start() : ask('terminal.write', { text })));
  terminal.onResize(({ cols, rows }) => ask('terminal.resize', { columns: cols, rows }));
  const resizing = new ResizeObserver(() => element.clientHeight > 0 && fit.fit());
  resizing.observe(element);
  start();
  const detach = (): void => {
    resizing.disconnect();
    stopListening();
    terminal.dispose();
  };
  return { terminal, detach };
}

export default function TerminalScreen({ visible }: { visible: boolean }): ReactNode {
  const element = useRef<HTMLDivElement>(null);
  const terminal = useRef<Terminal>(null);
  useEffect(() => {
    const attached = element.current && attach(element.current);
    terminal.current = attached?.terminal ?? null;
    return attached?.detach;
  }, []);
  useEffect(() => void (visible && terminal.current?.focus()), [visible]);
  return (
    <div className="terminal-screen" hidden={!visible}>
      <header>
        <h1>Terminal</h1>
        <p className="muted">
          Your own shell, with zfs, zpool and poolbar. {!onMac && 'Ctrl+Shift+C and V copy and paste. '}Shift+Tab leaves
          it.
        </p>
      </header>
      <div className="terminal-frame">
        <div ref={element} />
      </div>
    </div>
  );
}
