import { useState, type ReactNode } from 'react';
import { Check, TextField } from '../ui/Fields';

/** The fields for a `sharenfs` value, and that value. One that they can't express is shown as it is. */
export function useNfsOptions(stored: string | undefined): [fields: ReactNode, value: string | null] {
  const [isSimple, access, listed = '', insecure] =
    /^(?:on|(ro|rw)(?:=([^,]*))?(,insecure)?)$/.exec(stored ?? 'rw,insecure') ?? [];
  const initial = {
    clients: listed.replaceAll('@', '').replaceAll(':', ', '),
    isReadOnly: access === 'ro',
    text: stored ?? '',
  };
  const [typed, setTyped] = useState(initial);
  const clients = typed.clients.split(/[\s,;]+/).filter(Boolean);
  if (!isSimple)
    return [
      <TextField key="options" label="Options" value={typed.text} onChange={(text) => setTyped({ ...typed, text })} />,
      typed.text.trim() || null,
    ];

  // An empty field would mean everyone, so that has to be typed.
  const lacksClients = clients.length === 0 && (stored === undefined || listed !== '');
  const fields = (
    <>
      <TextField
        label="Computers"
        placeholder={stored === undefined || listed !== '' ? '192.168.1.0/24' : 'All'}
        hint="IPv4 addresses or networks, or * for all. NFS asks for no password."
        problem={lacksClients ? 'Name the computers.' : null}
        value={typed.clients}
        onChange={(text) => setTyped({ ...typed, clients: text })}
      />
      <Check
        label="Read-only"
        checked={typed.isReadOnly}
        onChange={(isReadOnly) => setTyped({ ...typed, isReadOnly })}
      />
    </>
  );
  if (stored !== undefined && JSON.stringify(typed) === JSON.stringify(initial)) return [fields, stored];
  const list = clients.map((client) => client.replace(/^(?=\d.*\/)/, '@')).join(':');
  return [fields, lacksClients ? null : `${typed.isReadOnly ? 'ro' : 'rw'}${list && `=${list}`}${insecure ?? ''}`];
}
