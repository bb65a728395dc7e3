import { EventEmitter } from 'node:events';
import { app, BrowserWindow, nativeImage, nativeTheme, session, type Rectangle, type WebFrameMain } from 'electron';
import { fractionOf } from '../common/pools/health';
import { MESSAGE_CHANNEL } from '../contract/bridge';
import type { Message } from '../contract/desktop';
import type { AppState } from '../contract/state';
import { bundled } from '../platform/installation';
import { appPixels } from './tray/icons';
import { desktopHasTray } from './tray/tray';

/** How long the window is hidden before its page is asked to go, and then between askings. */
const LONG_HIDDEN_MS = 30_000;

/**
 * The one window. Closing it only hides it, so that a terminal and a half-filled sheet live on. A page with neither is
 * closed after a while, since it is much of the app's memory.
 */
export class MainWindow extends EventEmitter<{ visibility: [boolean] }> {
  private window: BrowserWindow | null = null;
  /** What was sent before the page listened. Null once it does. */
  private waiting: Message[] | null = [];
  private latest: AppState | null = null;
  /** Where the last window was, on the screen and in its page. */
  private last: { bounds: Rectangle; isMaximized: boolean; place: string } | null = null;
  private hiddenTimer: NodeJS.Timeout | undefined;

  get browserWindow(): BrowserWindow | null {
    return this.window;
  }

  get isVisible(): boolean {
    return this.window?.isDestroyed() === false && this.window.isVisible() && !this.window.isMinimized();
  }

  owns(frame: WebFrameMain | null): boolean {
    return frame !== null && frame === this.window?.webContents.mainFrame;
  }

  show(message?: Message): BrowserWindow {
    clearInterval(this.hiddenTimer);
    if (!this.window) {
      this.window = this.create();
      this.emit('visibility', true);
    } else {
      if (this.window.isMinimized()) this.window.restore();
      this.window.show();
    }
    void app.dock?.show();
    if (message) this.send(message);
    return this.window;
  }

  /** Shows the window for as long as a dialog needs it. On a Mac, one without a parent stops the main process. */
  async asParent<T>(ask: (parent: BrowserWindow) => Promise<T>): Promise<T> {
    const wasVisible = this.isVisible;
    const window = this.show();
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

  closePage(place: string): void {
    const { window } = this;
    if (!window || window.isVisible()) return;
    clearInterval(this.hiddenTimer);
    this.last = { bounds: window.getNormalBounds(), isMaximized: window.isMaximized(), place };
    this.window = null;
    this.waiting = [];
    window.destroy();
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
      ...this.last?.bounds,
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
    window.on('closed', () => this.window === window && (this.window = null));
    const onVisibility = (): void => {
      this.emit('visibility', this.isVisible);
      if (this.latest) this.showState(this.latest);
    };
    window.on('show', onVisibility).on('hide', onVisibility).on('minimize', onVisibility).on('restore', onVisibility);
    if (this.last?.isMaximized) window.maximize();
    void window.loadFile(bundled('renderer/index.html'), this.last ? { query: { place: this.last.place } } : {});
    return window;
  }

  /** Puts the window away. It is only hidden where a tray can bring it back. */
  private async putAway(window: BrowserWindow): Promise<void> {
    if (!(await desktopHasTray())) return window.minimize();
    window.hide();
    app.dock?.hide();
    clearInterval(this.hiddenTimer);
    this.hiddenTimer = setInterval(() => this.send({ kind: 'longHidden' }), LONG_HIDDEN_MS);
  }
}
