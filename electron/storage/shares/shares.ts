import { messageOf, PoolbarError } from '../../common/errors';
import { describeClient } from '../../common/network/shares';
import { groupBy, listOf } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import { checkSupports, supports } from '../../compatibility/guests';
import type { Protocol, Share } from '../../contract/network/shares';
import type { PoolStatus } from '../../contract/state';
import { logError, passOver } from '../../platform/log';
import type { Guest } from '../../vm/guest';
import type { DatasetMount } from '../../zfs/mount-table';
import { withWord, type Verb } from '../../zfs/shares/consents';
import { planShares, type PlannedShare } from '../../zfs/shares/plan';
import { SHARE_TREE_PROPERTIES, shareablesIn, type ShareTree } from '../../zfs/shares/share-tree';
import type { Zfs } from '../zfs';
import { readConnections, type Connection } from './connections';
import { urlOf } from './ports';
import { ShareServers } from './servers';
import type { ShareSettings } from './settings';

const NO_USER = 'Nobody can connect yet. Add a user with "poolbar share user add NAME".';

interface Needs {
  guest: Guest;
  zfs: Zfs;
  settings: ShareSettings;
  mountRoot: string;
  /** The guest may be sharing already. */
  adopted: boolean;
  pools(): readonly PoolStatus[];
}

type DatasetTest = (dataset: string) => boolean;

/** Makes what is served to other computers follow the share properties. While sharing is off it asks ZFS nothing. */
export class Shares {
  readonly settings: ShareSettings;
  /** Why nothing is served although sharing is on. */
  failure: string | null = null;
  private readonly servers: ShareServers;
  private mayBeServing: boolean;
  private tree: ShareTree = new Map();
  private inGuest: readonly DatasetMount[] = [];

  constructor(private readonly needs: Needs) {
    this.settings = needs.settings;
    this.servers = new ShareServers(needs.guest, needs.mountRoot);
    this.mayBeServing = needs.adopted && supports(needs.guest, 'shares');
  }

  /** What is served now, without its clients. */
  get served(): Share[] {
    return (this.servers.offer?.shares ?? []).map((share) => this.describe(share, []));
  }

  /** Its owner calls it once at a time. It never throws: a pool's folder must work even if its shares don't. */
  async publish(inGuest: readonly DatasetMount[], isWithdrawn: DatasetTest): Promise<void> {
    const { listening, users } = this.settings.value;
    this.inGuest = inGuest;
    try {
      if (!listening) await this.stop();
      else {
        checkSupports(this.needs.guest, 'shares');
        await this.readTree();
        const shares = this.plan().filter(({ dataset, problem }) => !problem && !isWithdrawn(dataset));
        this.mayBeServing = true;
        await this.servers.serve({ listening, shares, users }, JSON.stringify(inGuest));
      }
      this.failure = null;
    } catch (error) {
      logError(error);
      // Servers that could not be told of a change may be giving out too much.
      await this.stop().catch(passOver('Stopping the shares'));
      this.failure = messageOf(error);
    }
  }

  /** Throws if clients would lose something that a command is about to take away. */
  async checkUnused(matches: DatasetTest): Promise<void> {
    const leaving = this.servers.offer?.shares.filter(({ dataset }) => matches(dataset)) ?? [];
    // An NFS client with no file open may have mounted any share, so it only counts when a whole pool goes.
    const isInTheWay = ({ state, share }: Connection): boolean =>
      state === 'holding' || (state === 'idle' && matches(poolOf(share.dataset)));
    const connections = (await readConnections(this.needs.guest, leaving)).filter(isInTheWay);
    const sentences = [...groupBy(connections, ({ share }) => share.dataset)].map(
      ([dataset, own]) =>
        `${dataset} is busy: it is shared with ${listOf([...new Set(own.map(({ client }) => describeClient(client)))])}.`,
    );
    if (sentences.length > 0) throw new PoolbarError('busy', sentences.join(' '));
  }

  /** Stops serving some datasets, without a look at ZFS, which may not answer. */
  async withdraw(matches: DatasetTest): Promise<void> {
    const { offer } = this.servers;
    if (!offer?.shares.some(({ dataset }) => matches(dataset))) return;
    const shares = offer.shares.filter(({ dataset }) => !matches(dataset));
    await this.servers.serve({ ...offer, shares }, JSON.stringify(this.inGuest));
  }

  /** The NFS server's caches keep every dataset busy that a client has seen. */
  async flush(): Promise<void> {
    if (this.servers.offer?.shares.some(({ protocol }) => protocol === 'nfs'))
      await this.needs.guest.run(['exportfs', '-f']).catch(passOver('Flushing the caches of the NFS shares'));
  }

  /** Every dataset with a share property, served or not. */
  async list({ withClients = true } = {}): Promise<Share[]> {
    if (!this.settings.value.listening || this.failure) await this.readTree();
    const served = this.servers.offer?.shares ?? [];
    const connections = withClients ? await readConnections(this.needs.guest, served) : [];
    return this.plan().map((share) => this.describe(share, connections));
  }

  /** Remembers the user's word. `choose` is given the datasets as they are now. */
  async noteWords(
    choose: (tree: ShareTree) => { verb: Verb; name: string; over: Protocol }[],
    pool?: string,
  ): Promise<void> {
    const tree = await this.readTree(pool);
    const consents = choose(tree).reduce((all, word) => withWord(tree, all, word), this.settings.value.consents);
    this.settings.change({ consents });
  }

  private async stop(): Promise<void> {
    if (this.mayBeServing) await this.servers.stop();
    this.mayBeServing = false;
  }

  /** A suspended pool would not answer, so its datasets stay as they were. `newPool` may have just been made. */
  private async readTree(newPool?: string): Promise<ShareTree> {
    const pools = this.needs.pools();
    const suspended = pools.flatMap(({ name, health }) => (health === 'SUSPENDED' ? name : []));
    const names = [
      ...pools.map(({ name }) => name),
      ...this.inGuest.map(({ dataset }) => poolOf(dataset)),
      newPool ?? [],
    ];
    const answering = [...new Set(names.flat())].filter((name) => !suspended.includes(name));
    const rows = await this.needs.zfs.catalog.properties.ofExisting(answering, SHARE_TREE_PROPERTIES, {
      recursive: true,
    });
    const kept = [...this.tree.values()].filter(({ name }) => suspended.includes(poolOf(name)));
    const all = [...kept, ...shareablesIn(rows)].sort((a, b) => (a.name < b.name ? -1 : 1));
    return (this.tree = new Map(all.map((dataset) => [dataset.name, dataset])));
  }

  private plan(): PlannedShare[] {
    const { listening, consents } = this.settings.value;
    const { tree, inGuest } = this;
    return planShares({ tree, consents, inGuest, mountRoot: this.needs.mountRoot, isOn: listening !== null });
  }

  private describe(share: PlannedShare, connections: readonly Connection[]): Share {
    const { dataset, protocol, options, timeMachine, name, path } = share;
    const isSame = (other: PlannedShare): boolean => other.dataset === dataset && other.protocol === protocol;
    const { offer } = this.servers;
    const url = offer?.shares.some(isSame) ? urlOf(offer.listening, protocol, protocol === 'smb' ? name : path) : null;
    const lacksUser = protocol === 'smb' && this.settings.value.users.length === 0;
    const clients = connections.flatMap((each) => (isSame(each.share) && each.state !== 'lapsed' ? each.client : []));
    return {
      ...{ dataset, protocol, options, url, timeMachine },
      problem: share.problem ?? this.failure ?? (lacksUser ? NO_USER : null),
      clients: [...new Map(clients.map((client) => [describeClient(client), client])).values()],
    };
  }
}
