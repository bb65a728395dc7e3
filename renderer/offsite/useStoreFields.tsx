import { useState, type ReactNode } from 'react';
import { parseEnvFile } from '../../electron/common/backups/env-file';
import { isInFolder, parseRepository } from '../../electron/common/backups/repository';
import { messageOf } from '../../electron/common/errors';
import { PathField, SelectField, TextField, usePathReader } from '../ui/Fields';

const KINDS = {
  folder: 'Another drive or folder',
  s3: 'S3-compatible storage',
  b2: 'Backblaze B2',
  sftp: 'An SFTP server',
  any: 'Any restic address',
};
type Kind = keyof typeof KINDS;
type Typed = Partial<
  Record<'folder' | 'server' | 'bucket' | 'keyId' | 'key' | 'login' | 'path' | 'address' | 'variables', string>
>;

export interface Store {
  repository: string;
  /** The variables in which restic looks for the store's keys. */
  keys: Record<string, string>;
}

/** The store that some fields name, or null while one is empty. It throws if one is wrong. */
export function storeOf(kind: Kind, typed: Typed, readPath: (text: string) => string | null): Store | null {
  const {
    folder = '',
    server,
    bucket,
    keyId,
    key,
    login,
    path,
    address,
    variables = '',
  } = Object.fromEntries(Object.entries(typed).map(([name, text]) => [name, text.trim()]));
  const store = (name: string | null, keys = {}): Store | null =>
    name ? { repository: parseRepository(name), keys } : null;
  const [bucketName, ...inBucket] = (bucket ?? '').split('/').filter(Boolean);
  const hasBucket = bucketName && keyId && key;
  switch (kind) {
    case 'folder':
      return store(readPath(folder));
    case 's3':
      return server && hasBucket
        ? store([`s3:${server.replace(/\/+$/, '')}`, bucketName, ...inBucket].join('/'), {
            AWS_ACCESS_KEY_ID: keyId,
            AWS_SECRET_ACCESS_KEY: key,
          })
        : null;
    case 'b2':
      return hasBucket
        ? store(`b2:${bucketName}:${inBucket.join('/')}`, { B2_ACCOUNT_ID: keyId, B2_ACCOUNT_KEY: key })
        : null;
    case 'sftp':
      return login && path ? store(`sftp:${login}:${path}`) : null;
    case 'any': {
      const named = store(address ?? null, parseEnvFile(variables, 'the keys'));
      return named && isInFolder(named.repository) ? store(readPath(named.repository), named.keys) : named;
    }
  }
}

/** The fields for where a restic repository is, and for the keys to that place. */
export function useStoreFields(label: string): {
  fields: ReactNode;
  store: Store | null;
  whyIncomplete: string | null;
} {
  const [kind, setKind] = useState<Kind>('s3');
  const [typed, setTyped] = useState<Typed>({});
  const readPath = usePathReader();
  const field = (name: keyof Typed): { value: string; onChange(value: string): void } => ({
    value: typed[name] ?? '',
    onChange: (value) => setTyped((earlier) => ({ ...earlier, [name]: value })),
  });
  let store: Store | null = null;
  let problem: string | null = null;
  try {
    store = storeOf(kind, typed, readPath);
  } catch (error) {
    problem = messageOf(error);
  }
  const bucket = <TextField label="Bucket" placeholder="name or name/folder" {...field('bucket')} />;
  const keys = (
    <div className="columns">
      <TextField label="Key ID" {...field('keyId')} />
      <TextField label={kind === 'b2' ? 'Application key' : 'Secret key'} type="password" {...field('key')} />
    </div>
  );
  const fields = (
    <>
      <SelectField
        label={label}
        value={kind}
        onChange={(value) => setKind(value as Kind)}
        options={Object.entries(KINDS)}
      />
      {kind === 'folder' && <PathField label="Folder" choose="folder" {...field('folder')} />}
      {kind === 's3' && (
        <div className="columns">
          <TextField label="Server" placeholder="s3.example.com" {...field('server')} />
          {bucket}
        </div>
      )}
      {kind === 'b2' && bucket}
      {(kind === 's3' || kind === 'b2') && keys}
      {kind === 'sftp' && (
        <div className="columns">
          <TextField
            label="Login"
            placeholder="user@host"
            hint="Your SSH settings and keys are used."
            {...field('login')}
          />
          <TextField label="Folder there" placeholder="backups/laptop" {...field('path')} />
        </div>
      )}
      {kind === 'any' && (
        <>
          <TextField label="Address" placeholder="azure:container:/folder" {...field('address')} />
          <label className="field">
            Keys
            <textarea
              rows={2}
              spellCheck={false}
              placeholder="NAME=value"
              value={typed.variables ?? ''}
              onChange={(event) => field('variables').onChange(event.target.value)}
            />
          </label>
        </>
      )}
      {problem && <small className="tone-bad">{problem}</small>}
    </>
  );
  return { fields, store, whyIncomplete: store ? null : problem ? 'Correct the address.' : 'Say where the store is.' };
}
