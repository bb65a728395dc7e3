// The set-up that an npm install does at its first use. electron/cli/set-up.ts runs it, and reads descriptor 3.
import { writeSync } from 'node:fs';
import { messageOf } from '../../electron/common/errors';
import { hostArchitecture, imageId } from '../../electron/platform/installation';
import { getElectron } from './electron-runtime';
import { buildImage } from './image';
import { installSystemPackages } from './system-packages.mjs';

const forImage = process.argv[2] === 'image';
try {
  installSystemPackages(forImage ? ['vm', 'image'] : ['vm', 'app']);
  writeSync(3, await (forImage ? buildImage(hostArchitecture, imageId()) : getElectron()));
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
