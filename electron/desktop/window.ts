import { EventEmitter } from 'node:events';
import { app, BrowserWindow, nativeImage, nativeTheme, session, type WebFrameMain } from 'electron';
import { fractionOf } from '../common/pools/health';
import { MESSAGE_CHANNEL } from '../contract/bridge';
import type { Message } from '../contract/desktop';
import type { AppState } from '../contract/state';
import { bundled } from '../platform/installation';
import { appPixels } from './tray/icons';
import { desktopHasTray } from './tray/tray';

/** The one window. Closing it only hides it, so that a terminal and a half-filled sheet live on. */
export class MainWindow extends EventEmitter<{ visibility: [boolean] }> {
  private window: BrowserWindow | null = null;
  /** What was sent before the page listened. Null once it does. */
  private waiting: Message[] | null = [];
  private latest: AppState | null = null;

  get browserWindow(): BrowserWindow | null {
    return this.window;
  }

  get isVisible(): boolean {
    return this.window?.isDestroyed() === false && this.window.isVisible() && !this.window.isMinimized();
  }

  owns(frame: WebFrameMain | null): boolean {
    return frame !== null && frame === this.window?.webContents.mainFrame;
  }

  show(message?: Message): void {
    if (!this.window) this.window = this.create();
    else {
      if (this.window.isMinimized()) this.window.restore();
      this.window.show();
    }
    void app.dock?.show();
    if (message) this.send(message);
  }

  /** Shows the window for as long as a dialog needs it. On a Mac, one without a parent stops the main process. */
  async asParent<T>(ask: (parent: BrowserWindow) => Promise<T>): Promise<T> {
    const wasVisible = this.isVisible;
    const window = (this.window ??= this.create());
    this.show();
    try {
      return await ask(window);
    } finally {
      if (!wasVisible) await this.putAway(window);
    }
  }

  send(message: Message): void {
    if (this.waiting) this.waiting.push(message);
    else this.window?.webContents.send(MESSAGE_CHANNEL, message);
  }

  /** The page is listening. */
  ready(): void {
    const waiting = this.waiting ?? [];
    this.waiting = null;
    for (const message of waiting) this.send(message);
  }

  showState(state: AppState): void {
    this.latest = state;
    if (this.isVisible && !this.waiting) this.send({ kind: 'state', state });
    const running = [
      ...state.pools.flatMap(({ work }) => work.filter((each) => each.state === 'running')),
      ...state.tasks.flatMap(({ progress }) => progress ?? []),
    ];
    if (this.window?.isDestroyed() === false)
      this.window.setProgressBar(running.length > 0 ? Math.min(...running.map(fractionOf)) : -1);
  }

  private create(): BrowserWindow {
    session.defaultSession.setPermissionRequestHandler((_, __, answer) => answer(false));
    const window = new BrowserWindow({
      title: 'Poolbar',
      width: 1100,
      height: 740,
      minWidth: 900,
      minHeight: 600,
      autoHideMenuBar: true,
      backgroundColor: nativeTheme.shouldUseDarkColors ? '#1b1e21' : '#ffffff',
      icon: nativeImage.createFromBitmap(appPixels(64), { width: 64, height: 64 }),
      webPreferences: { preload: bundled('preload.cjs'), contextIsolation: true, sandbox: true, spellcheck: false },
    });
    window.webContents.setWindowOpenHandler(() => ({ action: 'deny' }));
    window.webContents.on('will-navigate', (event) => event.preventDefault());
    window.webContents.on('render-process-gone', (_, { reason }) => reason !== 'clean-exit' && window.reload());
    window.on('close', (event) => {
      event.preventDefault();
      void this.putAway(window);
    });
    // The window only really closes when the app exits.
    window.on('closed', () => (this.window = null));
    const onVisibility = (): void => {
      this.emit('visibility', this.isVisible);
      if (this.latest) this.showState(this.latest);
    };
    window.on('show', onVisibility).on('hide', onVisibility).on('minimize', onVisibility).on('restore', onVisibility);
    void window.loadFile(bundled('renderer/index.html'));
    return window;
  }

  /** Puts the window away. It is only hidden where a tray can bring it back. */
  private async putAway(window: BrowserWindow): Promise<void> {
    if (!(await desktopHasTray())) return window.minimize();
    window.hide();
    app.dock?.hide();
  }
}
