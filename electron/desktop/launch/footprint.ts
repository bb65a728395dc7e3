import { app } from 'electron';

/** Leaves out the parts of Chromium and GTK that Poolbar has no use for. Call it before the app is ready. */
export function reduceFootprint(): void {
  // The page loads only its own files, so the network needs no process of its own.
  const features = [app.commandLine.getSwitchValue('enable-features'), 'NetworkServiceInProcess2'];
  app.commandLine.appendSwitch('enable-features', features.filter(Boolean).join());
  // The page has no WebGL, which is all that Chromium's imitation of a GPU is for.
  app.commandLine.appendSwitch('disable-software-rasterizer');
  if (process.platform !== 'linux' || process.env.GDK_GL) return;
  // GTK draws only menus and dialogs here, and would load a whole OpenGL driver to choose their colour depth.
  process.env.GDK_GL = 'disable';
  // The programs that we open must not inherit it.
  app.once('ready', () => delete process.env.GDK_GL);
}
