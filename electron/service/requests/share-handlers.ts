import { PoolbarError } from '../../common/errors';
import { problemOfSharePassword, problemOfShareUser } from '../../common/network/shares';
import { checkSupports } from '../../compatibility/guests';
import { defaultPort, EVERY_ADDRESS } from '../../storage/shares/ports';
import type { ShareSettings } from '../../storage/shares/settings';
import type { Storage } from '../../storage/storage';
import { smbUser } from '../../zfs/shares/samba';
import type { HandlersOf, StorageAccess } from './handler';

const isCalled =
  (wanted: string) =>
  ({ name }: { name: string }): boolean =>
    name.toLowerCase() === wanted.toLowerCase();

export function shareHandlers(
  { started, ifUp }: StorageAccess,
  settings: ShareSettings,
  onChange: () => void,
): HandlersOf<`share.${string}`> {
  const change = async (storage: Storage | null, changes: Partial<ShareSettings['value']>): Promise<void> => {
    settings.change(changes);
    await storage?.mounts.reconcile();
    onChange();
  };
  return {
    'share.list': async () => (await started()).mounts.shares.list(),
    'share.settings': async () => settings.shown,

    async 'share.on'(wanted) {
      const storage = await started();
      const earlier = settings.value.listening;
      const address = wanted.address ?? earlier?.address ?? EVERY_ADDRESS;
      const smbPort = wanted.smbPort ?? earlier?.smbPort ?? (await defaultPort(address, 'smb'));
      const nfsPort = wanted.nfsPort ?? earlier?.nfsPort ?? (await defaultPort(address, 'nfs'));
      if (smbPort === nfsPort) throw new PoolbarError('invalid', 'SMB and NFS each need a port of their own.');
      await change(storage, { listening: { address, smbPort, nfsPort } });
      const { failure } = storage.mounts.shares;
      if (failure === null) return { address, smbPort, nfsPort };
      await change(storage, { listening: earlier });
      throw new PoolbarError('refused', `Sharing ${earlier ? 'stays as it was' : 'was not turned on'}. ${failure}`);
    },
    'share.off': async () => change(await ifUp(), { listening: null }),

    async 'share.addUser'({ name, password }) {
      const problem = problemOfShareUser(name) ?? problemOfSharePassword(password);
      if (problem) throw new PoolbarError('invalid', problem);
      const storage = await started();
      checkSupports(storage.guest, 'shares');
      const hash = (await storage.guest.run(['share-smb', 'hash'], `${password}\n`)).trim();
      const others = settings.value.users.filter((user) => !isCalled(name)(user));
      await change(storage, { users: [...others, smbUser.parse({ name, hash })] });
    },
    async 'share.removeUser'({ name }) {
      const storage = await ifUp();
      const { users } = settings.value;
      if (!users.some(isCalled(name))) throw new PoolbarError('missing', `There is no user called ${name}.`);
      await change(storage, { users: users.filter((user) => !isCalled(name)(user)) });
    },
  };
}
