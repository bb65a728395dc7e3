import { profileFor } from '../../electron/platform/sandbox';
import { asUser } from '../support/as-user';
import { expect, test } from '../support/fixtures';
import { project, sudo } from '../support/install';
import { runMainJob } from '../support/main-job';

// Set-up on systems that this computer is not, each in a throwaway root.

const MIRROR = process.env.POOLBAR_DEBIAN_MIRROR ?? '';

/** Runs a script as root in a new Debian system that has the checkout's sources in /poolbar, and returns its output. */
async function inNewSystem(install, suite, packages, script) {
  await install.sh(
    `printf '%s' "$5" > script; mkdir poolbar; cp -R "$4/build" "$4/vm-assets" poolbar; cp "$6" node; : > output
     ${sudo} mmdebstrap --quiet --variant=apt --format=null --include="$2" \\
       --customize-hook='copy-in script poolbar node /' \\
       --customize-hook='chroot "$1" env -u NODE_EXTRA_CA_CERTS POOLBAR_DEBIAN_MIRROR='"$3"' bash -eo pipefail /script >output 2>&1 || cat output >&2' \\
       "$1" /dev/null $3`,
    ...[suite, packages, MIRROR, project, `${script}\necho done`, process.execPath],
  );
  const output = await install.sh('cat output');
  expect(output).toMatch(/done$/);
  return output;
}

test('a layer builds where apt does not trust Debian, as on Ubuntu, and not with the wrong keys', async ({
  newInstall,
}) => {
  // Retired keys stand in for Ubuntu's: they sign nothing that the build fetches.
  const output = await inNewSystem(
    newInstall(),
    'bookworm',
    'mmdebstrap,debian-archive-keyring,gpg,mount',
    `keys=/usr/share/keyrings; rm /etc/apt/trusted.gpg.d/*; cp $keys/debian-archive-removed-keys.gpg /etc/apt/trusted.gpg.d/
     build() { mkdir "$1"; sh /poolbar/vm-assets/layers/programs.sh "$(dpkg --print-architecture)" "$1"; }
     build /built >/log 2>&1 || tail /log; ls /built
     cp $keys/debian-archive-removed-keys.gpg $keys/debian-archive-keyring.gpg
     build /refused >/log 2>&1 || grep -m 1 -o 'is not signed' /log`,
  );
  expect(output).toMatch(/poolbar-relay\nis not signed/);
});

test('dnf and pacman install what is missing, once, and an unknown system gets a list', async ({ newInstall }) => {
  // The managers are real. Their packages are empty, so this does not show that Fedora and Arch have these names.
  const output = await inNewSystem(
    newInstall(),
    'trixie',
    'dnf,rpm,createrepo-c,pacman-package-manager,makepkg,libarchive-tools,libatomic1',
    `setup() { /node --input-type=module -e "(await import('/poolbar/build/setup/system-packages.mjs')).installSystemPackages(['app'])"; }
     twice() { setup >/log 2>&1 || cat /log; echo "again: [$(setup 2>&1)]"; }
     mkdir -p /repo /etc/yum.repos.d; cd /repo; touch /usr/bin/xdg-open /usr/bin/unzip; rm /etc/os-release

     for name in gtk3 nss alsa-lib libnotify libsecret mesa-libgbm; do
       printf 'Name: %s\\nVersion: 1\\nRelease: 1\\nSummary: -\\nLicense: -\\nBuildArch: noarch\\n%%description\\n%%files\\n' $name > spec
       rpmbuild --quiet -bb --define '_rpmdir /repo' spec >/dev/null 2>&1
     done
     createrepo_c --quiet .; printf '[local]\\nname=local\\nbaseurl=file:///repo\\ngpgcheck=0\\n' > /etc/yum.repos.d/local.repo
     echo ID=fedora > /etc/os-release; twice; rpm -q gtk3

     for name in gtk3 nss alsa-lib libnotify libsecret mesa; do
       printf 'pkgname = %s\\npkgver = 1-1\\narch = any\\n' $name > .PKGINFO; tar -czf $name-1-1-any.pkg.tar.gz .PKGINFO
     done
     repo-add --quiet own.db.tar.gz *.pkg.tar.gz; printf '[own]\\nSigLevel = Never\\nServer = file:///repo\\n' > /etc/pacman.conf
     pacman -Sy >/dev/null; echo ID=arch > /etc/os-release; twice; pacman -Q gtk3

     rm /usr/bin/unzip; echo ID=nixos > /etc/os-release; setup || echo "status $?"`,
  );
  expect(output).toContain('again: []\ngtk3-1-1.noarch\nagain: []\ngtk3 1-1');
  expect(output).toMatch(/does not know how to install.*\n {2}unzip\n.*GTK 3.*\nstatus 1/);
});

test("AppArmor's own parser takes the profile, and reads an odd path as that path alone", async ({ newInstall }) => {
  const output = await inNewSystem(
    newInstall(),
    'trixie',
    'apparmor',
    `cat > /profile <<'PROFILE'\n${profileFor('/home/a b/*é"/electron', 1000)}PROFILE
     apparmor_parser --skip-kernel-load --skip-cache --kernel-features /etc/apparmor.d/abi/4.0 --dump=rule-exprs /profile`,
  );
  // The parser's regular expression, in which the star is no wildcard.
  expect(output).toContain(String.raw`->  /home/a\ b/\*\xc3\xa9"/electron `);
});

test('without mmdebstrap, an ordinary user builds the whole image under podman', async ({ newInstall }) => {
  const own = newInstall();
  const cache = `${own.folder}/a, "b": cache`;
  own.afterTest(() => own.sh(`poolbar stop --force; ${sudo} rm -rf "$1" ../checkout ../base.tar`, cache));
  await own.sh(
    `cd ..; ${sudo} mmdebstrap --quiet --variant=apt trixie base.tar $3
     mkdir checkout; cp -R "$1"/{build,electron,vm-assets,node_modules,package.json,tsconfig.json} checkout; cp "$2" bin/node
     printf '#!/bin/sh\\nexit 127\\n' > bin/mmdebstrap; chmod +x bin/mmdebstrap; ${sudo} install -d -o 4321 "$4"`,
    ...[project, process.execPath, MIRROR, cache],
  );
  // The base image comes from no registry.
  const built = await asUser(
    own,
    `trap 'podman system reset --force' EXIT; mkdir -p ~/.config/containers
     printf '[containers]\\nnetns="host"\\n[engine]\\nruntime="runc"\\ncgroup_manager="cgroupfs"\\nevents_logger="none"\\n' > ~/.config/containers/containers.conf
     podman import --quiet ../base.tar debian:trixie; cd ../checkout
     POOLBAR_DEBIAN_MIRROR=${MIRROR} POOLBAR_CACHE_DIR='${cache}' node --import tsx build/tasks.ts image | tail -n 1
     echo "not the user's: [$(find '${cache}' ! -user ordinary)]"`,
  );
  expect(built).toContain("not the user's: []");
  await own.useCopyOfCheckout();
  await own.sh(`${sudo} cp -R "$1"/image-* ../dist/image; ${sudo} chown -R "$UID" ../dist/image`, cache);
  await runMainJob(own);
});
