import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { build, Platform } from 'electron-builder';
import { PNG } from 'pngjs';
import { appPixels } from '../../electron/desktop/tray/icons';
import type { Runtime } from '../../electron/platform/installation';
import { isStandIn } from '../setup/electron-runtime';
import { project } from '../setup/project';
import { configuration } from './configuration';

const ICON_SIZES = [16, 32, 48, 128, 256, 512, 1024];

function writeIcons(folder: string): void {
  mkdirSync(folder, { recursive: true });
  for (const size of ICON_SIZES) {
    const [png, pixels] = [new PNG({ width: size, height: size }), appPixels(size)];
    // From premultiplied BGRA.
    for (let at = 0; at < pixels.length; at += 4) {
      const alpha = pixels.readUInt8(at + 3);
      const straight = (channel: number): number =>
        Math.min(255, (pixels.readUInt8(at + channel) * 255) / (alpha || 1));
      png.data.set([straight(2), straight(1), straight(0), alpha], at);
    }
    writeFileSync(join(folder, `${size}x${size}.png`), PNG.sync.write(png));
  }
}

/** Builds installers for this system and processor into release/. With no target named, all that it has. */
export async function packageApp({ app: [electron = ''], image }: Runtime, targets: string[]): Promise<void> {
  if (isStandIn(electron) && targets.join() !== 'dir') {
    throw new Error('Installers need the official Electron. With the stand-in only "npm run package -- dir" builds.');
  }
  const icons = join(project, 'release/icons');
  writeIcons(icons);
  const config = configuration({ image, icons, standIn: isStandIn(electron) ? dirname(electron) : undefined });
  const chosen = Platform.current().createTarget(targets.length > 0 ? targets : null);
  await build({ projectDir: project, config, targets: chosen, publish: 'never' });
}
