import { PoolbarError } from '../errors';
import { lastSegment } from '../text';
import { isRepositoryAddress, parseRepository, REPOSITORY_PREFIX } from './repository';

/** Where a backup lies. An address is parsed once, and nothing later looks at its text again. */
export type Address = DatasetAddress | { kind: 'file'; path: string } | { kind: 'restic'; repository: string };

type DatasetAddress =
  | { kind: 'pool'; dataset: string }
  /** `host` is what ssh takes, with its user. */
  | { kind: 'ssh'; host: string; dataset: string };

const REMOTE = /^((?:[^@/:\s]+@)?(?:[\w][\w.-]*|\[[\da-f:]+\])):(.*)$/i;
const DATASET = /^[A-Za-z][\w.: -]*(\/[\w.: -]+)*$/;

/** Whether a word names a stream file. No dataset or host begins like that. */
export const isFileAddress = (text: string): boolean => /^\.{0,2}\//.test(text);

/** Advice for a name that is no pool of ours, and so may have been meant as a file. */
export const fileHint = (name: string): string => `If it is a stream file, write it as ./${name}`;

/** Parses an address, or returns null. A name may hold a colon, so a dataset in one of our `pools` is never a host. */
export function tryParseAddress(text: string, pools: readonly string[] = []): Address | null {
  if (isFileAddress(text)) return { kind: 'file', path: text };
  if (isRepositoryAddress(text)) return { kind: 'restic', repository: parseRepository(text) };
  const [, host, dataset = text] = pools.includes(text.split('/')[0] ?? '') ? [] : (REMOTE.exec(text) ?? []);
  if (!DATASET.test(dataset)) return null;
  return host ? { kind: 'ssh', host: host.replace(/[[\]]/g, ''), dataset } : { kind: 'pool', dataset };
}

/** Whether a target names no dataset inside its pool. The copy then gets its source's name. */
export const namesOnlyAPool = (target: string): boolean => !target.includes('/');

/** What a copy is called after its source. A folder's name may hold letters that ZFS refuses. */
export const copyNameFor = (source: string): string =>
  source.startsWith('/')
    ? lastSegment(source)
        .normalize('NFD')
        .replace(/\p{M}/gu, '')
        .replace(/[^\w.: -]+/g, '_')
        .replace(/^[. ]+/, '')
        .slice(0, 100) || 'folder'
    : lastSegment(source);

/** A pool's own top dataset can't be received over, so with a `source` an address that is only a pool leads inside it. */
export function parseAddress(text: string, pools: readonly string[], source?: string): Address {
  const address = tryParseAddress(text, pools);
  if (!address) {
    const forms = 'a dataset, user@host:dataset, restic://REPOSITORY, or the path of a stream file';
    throw new PoolbarError('invalid', `${text} is not ${forms}. ${fileHint(text)}`);
  }
  if (!('dataset' in address) || source === undefined || !namesOnlyAPool(address.dataset)) return address;
  return { ...address, dataset: `${address.dataset}/${copyNameFor(farAddressOf(source, pools)?.dataset ?? source)}` };
}

export type SshAddress = Extract<Address, { kind: 'ssh' }>;

/** Null unless the text names a dataset on another machine. */
export function farAddressOf(text: string, pools: readonly string[] = []): SshAddress | null {
  const address = isRepositoryAddress(text) ? null : tryParseAddress(text, pools);
  return address?.kind === 'ssh' ? address : null;
}

/** One spelling for each place. An IPv6 address gets its brackets back. */
export function formatAddress(address: Address): string {
  if (address.kind === 'file') return address.path;
  if (address.kind === 'pool') return address.dataset;
  if (address.kind === 'restic') return REPOSITORY_PREFIX + address.repository;
  return `${address.host.replace(/[^@]*:[^@]*$/, '[$&]')}:${address.dataset}`;
}

/** Another dataset on the same machine. A file or a repository has none, and stays as it is. */
export const withDataset = (address: Address, dataset: string): Address =>
  'dataset' in address ? { ...address, dataset } : address;
