import type { Protocol, ShareClient } from '../../contract/network/shares';

export const SHARE_PROPERTIES: Record<Protocol, string> = { smb: 'sharesmb', nfs: 'sharenfs' };

/** Makes an SMB share a Time Machine disk. Its value is `on`, or the disk's size. */
export const TIME_MACHINE_PROPERTY = 'poolbar:time-machine';

export const THIS_COMPUTER = '127.0.0.1';

export function describeClient({ address, user }: ShareClient): string {
  const place = address === THIS_COMPUTER ? 'this computer' : address;
  return user ? `${user} at ${place}` : place;
}

/** Says why a name can't be an SMB user's, or returns null. */
export function problemOfShareUser(name: string): string | null {
  if (!/^[A-Za-z][\w.-]{0,31}$/.test(name))
    return 'A user’s name has at most 32 letters, digits, dots, hyphens and underscores, and starts with a letter.';
  return null;
}

export function problemOfSharePassword(password: string): string | null {
  if (/[\p{Cc}]/u.test(password)) return 'A password can’t hold a control character.';
  if (password.length < 8) return 'A password has at least 8 characters.';
  return new TextEncoder().encode(password).length > 127 ? 'A password has at most 127 bytes.' : null;
}
