import { PoolbarError } from '../errors';

// The URLs that alerts go to. Any of them may be a secret, so no error repeats one.

export interface HttpDestination {
  kind: 'ntfy' | 'webhook';
  url: string;
  user: string;
}

export interface MailDestination {
  kind: 'mail';
  host: string;
  port: number;
  /** TLS from the first byte, and not by STARTTLS. */
  isTls: boolean;
  user: string;
  from: string;
  to: string[];
}

export type Destination = HttpDestination | MailDestination;

const FORMS = 'ntfy://HOST/TOPIC, https://… for a webhook, or smtp://USER@HOST?to=ADDRESS';
const MAIL_ADDRESS = /^[\w.!#$%&'*+/=?^`{|}~-]+@[A-Za-z\d][A-Za-z\d.-]*$/;

const refuse = (cause: string): never => {
  throw new PoolbarError('invalid', cause);
};

export const isLoopback = (host: string): boolean => /^(localhost|127\.\d+\.\d+\.\d+|\[?::1\]?)$/.test(host);

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return refuse('The URL has a % that starts no escape. Write it as %25.');
  }
}

function parseUrl(typed: string, forms: string): URL {
  const text = typed.trim();
  const url = /^[a-z+]+:\/\/[^\s\p{Cc}]+$/iu.test(text) && URL.canParse(text) ? new URL(text) : null;
  if (!url?.hostname) return refuse(`That is not a URL. Give ${forms}.`);
  if (url.password) refuse('Leave the password out of the URL, and give it with --password-file.');
  return url;
}

function parseMail(url: URL): MailDestination {
  // In an address a + is a +, where a form would read it as a space.
  const query = new URLSearchParams(url.search.replaceAll('+', '%2B'));
  const unknown = [...query.keys()].find((name) => name !== 'to' && name !== 'from');
  if (unknown !== undefined) refuse('A mail URL takes only to= and from=.');
  const [user, isTls] = [decoded(url.username), url.protocol === 'smtps:'];
  const to = query.getAll('to').flatMap((list) => list.split(','));
  if (to.length === 0) refuse('Say who gets the mail: end the URL with ?to=ADDRESS.');
  const from = query.get('from') ?? (user.includes('@') ? user : (to[0] ?? ''));
  if (![from, ...to].every((address) => MAIL_ADDRESS.test(address)))
    refuse('to= and from= take plain addresses, such as name@example.org.');
  const host = url.hostname.replace(/^\[|\]$/g, '');
  return { kind: 'mail', host, port: Number(url.port || (isTls ? 465 : 587)), isTls, user, from, to };
}

export function parseDestination(typed: string): Destination {
  const url = parseUrl(typed, FORMS);
  const scheme = url.protocol.slice(0, -1);
  if (scheme === 'smtp' || scheme === 'smtps') return parseMail(url);
  const transports: Record<string, string> = {
    ...{ http: 'http', https: 'https', 'ntfy+http': 'http', 'ntfy+https': 'https', ntfys: 'https' },
    ntfy: isLoopback(url.hostname) ? 'http' : 'https',
  };
  if (!Object.hasOwn(transports, scheme)) refuse(`Alerts can’t go to a ${scheme}: URL. Give ${FORMS}.`);
  const kind = scheme.startsWith('ntfy') || url.hostname === 'ntfy.sh' ? 'ntfy' : 'webhook';
  if (kind === 'ntfy' && !/\/[\w-]{1,64}\/?$/.test(url.pathname))
    refuse('An ntfy URL ends with its topic, as in ntfy://ntfy.sh/TOPIC. A topic has letters, digits, - and _.');
  const path = kind === 'ntfy' ? url.pathname.replace(/\/$/, '') : url.pathname;
  return { kind, url: `${transports[scheme]}://${url.host}${path}${url.search}`, user: decoded(url.username) };
}

/** A heartbeat service's URL, which the run's outcome is added to. */
export function parsePing(typed: string): URL {
  const url = parseUrl(typed, 'one that starts with https://');
  if (!/^https?:$/.test(url.protocol) || url.username) refuse('--ping takes an http or https URL without a user.');
  return url;
}

/** A topic, and the path of a webhook or a heartbeat, are all that it takes to use them. */
export const masked = (url: string): string => `${new URL(url).origin}/…`;

export const describeDestination = (destination: Destination): string =>
  destination.kind === 'mail'
    ? `${destination.to.join(', ')} through ${destination.host}:${destination.port}`
    : masked(destination.url);
