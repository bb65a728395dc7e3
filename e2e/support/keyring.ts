import { expect } from '@playwright/test';

/** Starts a real keychain, unlocked, on the session bus. */
export async function startKeyring(install) {
  const keyring = install.spawn('gnome-keyring-daemon', ['--foreground', '--unlock', '--components=secrets'], {
    env: { ...install.env, XDG_RUNTIME_DIR: install.home },
  });
  keyring.stdin.end('login');
  await expect
    .poll(() => install.sh('dbus-send --print-reply --dest=org.freedesktop.DBus / org.freedesktop.DBus.ListNames'))
    .toContain('freedesktop.secrets');
}
