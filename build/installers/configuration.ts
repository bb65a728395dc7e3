import { join } from 'node:path';
import type { Configuration } from 'electron-builder';
import { OLDEST_MACOS } from '../setup/requirements.mjs';

interface Parts {
  image: string;
  icons: string;
  /** The folder of the Electron to use in place of the official one. */
  standIn?: string;
}

const here = (name: string): string => join(import.meta.dirname, name);
const WHY_FOLDERS = 'Poolbar opens the pool files that you keep here.';

export const configuration = ({ image, icons, standIn }: Parts): Configuration => ({
  appId: 'app.poolbar.Poolbar',
  artifactName: 'poolbar-${version}-${os}-${arch}.${ext}',
  directories: { output: 'release', buildResources: 'build/installers' },
  // A deb must name one.
  extraMetadata: { homepage: process.env.POOLBAR_HOMEPAGE },
  electronDist: standIn,
  // node-pty is built against Node's stable interface.
  npmRebuild: false,
  // QEMU, sudo and the shell all open these files by their paths.
  asar: false,
  files: [
    'dist/**',
    '!dist/{setup,runtime.json}',
    'LICENSE',
    'NOTICE.md',
    '!**/node_modules/node-pty/{prebuilds/win32-*,third_party,deps,src}',
  ],
  extraResources: [
    { from: image, to: 'app/dist/image' },
    { from: here('poolbar'), to: 'poolbar' },
  ],
  fileAssociations: [{ ext: 'zpool', name: 'ZFS pool', description: 'ZFS pool', mimeType: 'application/x-zpool' }],
  electronFuses: {
    // The poolbar command and the headless service are this program, run as Node.
    runAsNode: true,
    enableNodeOptionsEnvironmentVariable: false,
    enableNodeCliInspectArguments: false,
    // There are no cookies, and it would ask for the keychain at each start.
    enableCookieEncryption: false,
    // Both need an archive.
    enableEmbeddedAsarIntegrityValidation: false,
    onlyLoadAppFromAsar: false,
    // The window loads its script as a module from a file.
    grantFileProtocolExtraPrivileges: true,
    resetAdHocDarwinSignature: true,
  },
  mac: {
    target: ['dmg', 'zip'],
    category: 'public.app-category.utilities',
    icon: join(icons, '1024x1024.png'),
    // Without a certificate the app is signed ad hoc, and the hardened runtime would refuse its libraries.
    hardenedRuntime: Boolean(process.env.CSC_LINK),
    entitlements: here('entitlements.plist'),
    entitlementsInherit: here('entitlements.plist'),
    minimumSystemVersion: `${OLDEST_MACOS}.0`,
    // Of the image's files, only the flush library and one program are for a Mac.
    signIgnore: ['/dist/image/(?!.*\\.(dylib|mac)$)'],
    extendInfo: {
      NSDesktopFolderUsageDescription: WHY_FOLDERS,
      NSDocumentsFolderUsageDescription: WHY_FOLDERS,
      NSDownloadsFolderUsageDescription: WHY_FOLDERS,
      NSRemovableVolumesUsageDescription: 'Poolbar opens the pools on your external disks.',
      NSNetworkVolumesUsageDescription: 'Your pools appear as network volumes, served from this Mac.',
      NSLocalNetworkUsageDescription: 'Poolbar sends backups to the machines that you name.',
    },
  },
  linux: {
    target: ['deb', 'AppImage'],
    // "poolbar" is the command.
    executableName: 'poolbar-app',
    category: 'System;Filesystem',
    icon: icons,
    maintainer: 'The Poolbar project',
  },
  deb: {
    depends: [
      process.arch === 'arm64' ? 'qemu-system-arm' : 'qemu-system-x86',
      ...['fuse3', 'openssh-client', 'restic', 'xdg-utils'],
      ...['libgtk-3-0', 'libnss3', 'libasound2', 'libgbm1', 'libnotify4', 'libsecret-1-0'],
    ],
    recommends: ['sudo', 'pkexec'],
    fpm: [`--before-remove=${here('before-remove.sh')}`, `${here('poolbar-deb')}=/usr/bin/poolbar`],
  },
});
