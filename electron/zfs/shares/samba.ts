import { z } from 'zod';
import { lines } from '../../common/text';
import type { PlannedShare } from './plan';

// What the guest's share-smb takes and prints.

const WORK = '/run/shares/smb';
const OWNER = 'poolbar-owner';
const FIRST_ACCOUNT = 60_000;

export const smbUser = z.object({ name: z.string(), hash: z.string().regex(/^[0-9A-F]{32}$/) });
export type SmbUser = z.infer<typeof smbUser>;

const GLOBAL = `[global]
  server role = standalone server
  server string = Poolbar
  server min protocol = SMB2_02
  server multi channel support = no
  smb ports = 445
  disable netbios = yes
  passdb backend = smbpasswd:${WORK}/passwords
  username map = ${WORK}/names
  map to guest = never
  restrict anonymous = 2
  obey pam restrictions = no
  usershare max shares = 0
  load printers = no
  disable spoolss = yes
  printcap name = /dev/null
  fruit:aapl = yes
  fruit:nfs_aces = no
  fruit:model = MacSamba
`;

/** smb.conf can't quote. A wildcard stands in for each odd character, which can only hide more. */
const vetoPattern = (name: string): string => name.replace(/[^\w.-]+/g, '*');

function section({ name, hiddenNames, timeMachine }: PlannedShare): string {
  const own = `${WORK}/shares/${name}`;
  const settings = {
    path: `${own}/folder`,
    'read only': 'no',
    'force user': OWNER,
    'force group': OWNER,
    'create mask': '0644',
    'map archive': 'no',
    'wide links': 'no',
    // A name in DOS's style would be a second way into a hidden folder.
    'mangled names': 'no',
    ...(hiddenNames.length > 0 && { 'veto files': `/${hiddenNames.map(vetoPattern).join('/')}/` }),
    'vfs objects': 'catia fruit streams_xattr shadow_copy2',
    'fruit:encoding': 'native',
    'fruit:metadata': 'stream',
    'fruit:veto_appledouble': 'no',
    'shadow:snapdir': `${own}/versions`,
    'root preexec': `/.poolbar/bin/link-versions ${own}`,
    // The host changes files behind Samba's back, so no client may cache them. Time Machine needs its leases.
    ...(timeMachine ? { 'fruit:time machine': 'yes' } : { oplocks: 'no' }),
    ...(timeMachine?.limit && { 'fruit:time machine max size': `${timeMachine.limit}` }),
  };
  return `[${name}]\n${Object.entries(settings)
    .map(([key, value]) => `  ${key} = ${value}\n`)
    .join('')}`;
}

/** A user's account in the guest. Its own name could be one of the system's. */
const accountOf = (name: string): string => `smb-${name.toLowerCase()}`;

/** The input of `share-smb serve`. Every user acts as `owner`. */
export function sambaFiles(
  shares: readonly PlannedShare[],
  users: readonly SmbUser[],
  owner: { uid: number; gid: number },
): string {
  const account = (name: string, uid: number): string => `${name}:x:${uid}:${owner.gid}:share:/:/usr/sbin/nologin\n`;
  const password = ({ name, hash }: SmbUser, at: number): string =>
    `${accountOf(name)}:${FIRST_ACCOUNT + at}:${'X'.repeat(32)}:${hash}:[UX         ]:LCT-00000001:\n`;
  return [
    GLOBAL + shares.map(section).join(''),
    users.map(password).join(''),
    users.map(({ name }) => `!${accountOf(name)} = ${name}\n`).join(''),
    account(OWNER, owner.uid) + users.map(({ name }, at) => account(accountOf(name), FIRST_ACCOUNT + at)).join(''),
    `${OWNER}:x:${owner.gid}:\n`,
  ]
    .map((file) => `${file}\0`)
    .join('');
}

/** One user's connection to one share. */
export interface SmbSession {
  pid: string;
  share: string;
  user: string;
  address: string;
}

const status = z.object({
  sessions: z.record(z.string(), z.object({ username: z.string() })).default({}),
  tcons: z
    .record(
      z.string(),
      z.object({
        service: z.string(),
        session_id: z.string(),
        machine: z.string(),
        server_id: z.object({ pid: z.string() }),
      }),
    )
    .default({}),
});

/** Parses `smbstatus --json`. Users' names come in lower case. */
export function parseSmbSessions(output: string): SmbSession[] {
  if (lines(output).length === 0) return [];
  const { sessions, tcons } = status.parse(JSON.parse(output));
  return Object.values(tcons).map(({ service, session_id: session, machine, server_id: { pid } }) => ({
    ...{ pid, share: service, address: machine },
    user: sessions[session]?.username.replace(/^smb-/, '') ?? '',
  }));
}
