import { useState, type ReactNode } from 'react';
import type { AlertDestination } from '../../electron/contract/network/alerts';
import { call } from '../service';
import { useStore } from '../store';
import { PathField, SelectField, TextField, usePathReader } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';

type Kind = AlertDestination['kind'];

export const KIND_NAMES: Record<Kind, string> = { ntfy: 'ntfy', webhook: 'Webhook', mail: 'Mail' };

const BLANK = { topic: '', url: '', to: '', server: '', user: '', password: '', passwordFile: '' };
type Typed = typeof BLANK;

/** A topic is pasted as the address of its page, or typed alone for the public server. */
function ntfyUrl(topic: string): string {
  if (topic.includes('://')) return topic.replace(/^(?=https?:)/i, 'ntfy+');
  return `ntfy://${topic.includes('/') ? topic : `ntfy.sh/${topic}`}`;
}

function urlOf(kind: Kind, { topic, url, to, server, user }: Typed): string {
  if (kind !== 'mail') return kind === 'ntfy' ? ntfyUrl(topic.trim()) : url;
  const login = user.trim() && `${encodeURIComponent(user.trim())}@`;
  const addresses = to
    .split(/[\s,;]+/)
    .filter(Boolean)
    .map(encodeURIComponent);
  return `${server.trim().endsWith(':465') ? 'smtps' : 'smtp'}://${login}${server.trim()}?to=${addresses.join()}`;
}

export function NewDestinationSheet({ onAdded }: { onAdded(): void }): ReactNode {
  const hasKeychain = useStore(({ facts }) => facts?.hasKeychain);
  const [kind, setKind] = useState<Kind>('ntfy');
  const [typed, setTyped] = useState(BLANK);
  const passwordFile = usePathReader()(typed.passwordFile) ?? undefined;
  const needed = ({ ntfy: ['topic'], webhook: ['url'], mail: ['to', 'server'] } as const)[kind] as readonly string[];
  const field = (name: keyof Typed): { value: string; problem: string | null; onChange(value: string): void } => ({
    value: typed[name],
    problem: needed.includes(name) && typed[name].trim() === '' ? 'It is needed.' : null,
    onChange: (value) => setTyped({ ...typed, [name]: value }),
  });
  const isComplete =
    (Object.keys(typed) as (keyof Typed)[]).every((name) => !field(name).problem) &&
    (passwordFile || typed.passwordFile.trim() === '');
  const secret = kind === 'mail' ? 'Password' : 'Token';
  const add = (): Promise<void> =>
    call('notify.add', { url: urlOf(kind, typed), password: typed.password || undefined, passwordFile }).then(onAdded);
  return (
    <Sheet title="Send alerts to…" confirm="Add" submit={isComplete ? add : null}>
      <SelectField
        label="By"
        value={kind}
        onChange={(value) => setKind(value as Kind)}
        options={[
          ['ntfy', 'ntfy, for a phone'],
          ['mail', 'Mail'],
          ['webhook', 'A webhook, with JSON'],
        ]}
      />
      {kind === 'ntfy' && (
        <TextField
          label="Topic"
          hint="A name at ntfy.sh that nobody can guess, or a topic’s address on your own server."
          {...field('topic')}
        />
      )}
      {kind === 'webhook' && <TextField label="Address" placeholder="https://" {...field('url')} />}
      {kind === 'mail' && (
        <>
          <TextField label="To" {...field('to')} />
          <div className="columns">
            <TextField label="Mail server" placeholder="mail.example.org:587" {...field('server')} />
            <TextField label="User" placeholder="None" {...field('user')} />
          </div>
        </>
      )}
      {hasKeychain ? (
        <TextField
          label={secret}
          type="password"
          placeholder="None"
          hint="It is kept in the keychain, so these alerts go out while the app runs."
          {...field('password')}
        />
      ) : (
        <PathField
          label={`${secret} file`}
          choose="files"
          placeholder="None"
          isOptional
          hint={`A file that holds the ${secret.toLowerCase()}, if one is needed.`}
          {...field('passwordFile')}
        />
      )}
    </Sheet>
  );
}
