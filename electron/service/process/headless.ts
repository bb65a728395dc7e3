// The service without the app. The `poolbar` command runs it: as `on-demand`, `serve`, `doctor` or `self-test`.
// On a Mac an ended service leaves it to run as `guard`.
import './thread-pool';
import { messageOf } from '../../common/errors';
import { stateFolder } from '../../platform/locations';
import { logError } from '../../platform/log';
import { doctor, doctorAsJson } from '../doctor/doctor';
import { runStep, selfTest } from '../doctor/self-test';
import { hasNothingToDo } from '../life-cycle/phases';
import { SocketServer } from '../requests/socket-server';
import { Service } from '../service';
import { guardMounts } from './mount-guard';
import { claimStateFolder, prepareStateFolder } from './state-folder';

/** Long enough for whoever started us to connect. */
const FIRST_CLIENT_MS = 10_000;

async function serve(foreground: boolean): Promise<void> {
  prepareStateFolder();
  if (!claimStateFolder()) {
    if (foreground) throw new Error(`Poolbar is already running for ${stateFolder()}.`);
    return;
  }
  process.on('unhandledRejection', logError);
  // Whoever started us stops listening once we are up.
  process.stderr.on('error', () => undefined);
  const service = new Service(false);
  const server = new SocketServer(service, foreground ? 'serve' : 'on-demand');
  const leave = (): never => {
    server.close();
    process.exit(0);
  };
  const isUnneeded = (): boolean => server.isIdle && hasNothingToDo(service.lifeCycle.state);
  const leaveIfUnneeded = (): void => {
    if (isUnneeded()) void service.notifier.finish().then(() => isUnneeded() && leave());
  };
  server.on('handedOver', () => process.exit(0));
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) {
    process.on(signal, () => void service.lifeCycle.shutDown(true).catch(logError).then(leave));
  }
  await server.listen();
  if (foreground) {
    await service.lifeCycle.start();
    console.log(`Poolbar is running. Pools appear in ${service.state.mountRoot}.`);
  }
  server.on('idle', leaveIfUnneeded);
  setTimeout(leaveIfUnneeded, FIRST_CLIENT_MS);
}

async function run(mode: string | undefined): Promise<void> {
  if (mode === 'guard') return guardMounts();
  if (mode === 'self-test-step') process.exit((await runStep(Number(process.argv[3]), process.argv[4] ?? '')) ? 0 : 1);
  const check = { doctor, 'doctor-json': doctorAsJson, 'self-test': selfTest }[mode ?? ''];
  if (check) process.exit((await check()) ? 0 : 1);
  return serve(mode === 'serve');
}

const mode = process.argv[2];
run(mode).catch((error) => {
  console.error(mode === 'on-demand' ? messageOf(error) : `poolbar: ${messageOf(error)}`);
  logError(error);
  process.exit(1);
});
