import {
  isLoopback,
  parsePing,
  type Destination,
  type HttpDestination,
  type MailDestination,
} from '../../common/network/destinations';
import { errnoOf, messageOf, PoolbarError } from '../../common/errors';
import type { AlertMessage } from '../../contract/network/alerts';

const PATIENCE_MS = 20_000;
/** ntfy turns a longer message into an attachment. */
const NTFY_CHARACTERS = 1000;

const CAUSES: Record<string, string> = {
  ECONNREFUSED: 'refused the connection',
  ENOTFOUND: 'was not found',
  EAI_AGAIN: 'could not be looked up',
  ENETUNREACH: 'can’t be reached',
  EHOSTUNREACH: 'can’t be reached',
};

/** Its errors name only the host, since the rest of the URL, or the answer, may hold a secret. */
async function request(url: string, options: RequestInit): Promise<void> {
  const { host } = new URL(url);
  const response = await fetch(url, { ...options, signal: AbortSignal.timeout(PATIENCE_MS) }).catch((error) => {
    const code = errnoOf(error.cause) ?? '';
    const cause =
      error.name === 'TimeoutError'
        ? 'did not answer in time'
        : (CAUSES[code] ?? `could not be used (${code || error.name})`);
    throw new PoolbarError('host', `${host} ${cause}.`);
  });
  await response.body?.cancel();
  const advice = [401, 403].includes(response.status) ? ' Check the password or token.' : '';
  if (!response.ok) throw new PoolbarError('host', `${host} answered with the status ${response.status}.${advice}`);
}

const base64 = (text: string): string => Buffer.from(text).toString('base64');

const fullText = ({ text, host, time }: AlertMessage): string =>
  `${text}\n\n${host}, ${new Date(time).toLocaleString('en-GB', { dateStyle: 'medium', timeStyle: 'short' })}`;

function post(
  { kind, url, user }: HttpDestination,
  password: string | undefined,
  message: AlertMessage,
): Promise<void> {
  const { event, title, text } = message;
  const login = password !== undefined && {
    Authorization: user ? `Basic ${base64(`${user}:${password}`)}` : `Bearer ${password}`,
  };
  // A redirect could lead the password to another server, and turns a POST into a GET that looks like a success.
  const common = { method: 'POST', redirect: 'manual' } as const;
  if (kind === 'webhook')
    return request(url, {
      ...common,
      headers: { ...login, 'Content-Type': 'application/json' },
      body: JSON.stringify(message),
    });
  const headers = {
    Title: /^[ -~]*$/.test(title) ? title : `=?UTF-8?B?${base64(title)}?=`,
    Priority: event === 'began' ? 'high' : 'default',
    Tags: event === 'began' ? 'warning' : 'white_check_mark',
  };
  return request(url, {
    ...common,
    headers: { ...login, ...headers },
    body: fullText({ ...message, text: text.slice(0, NTFY_CHARACTERS) }),
  });
}

async function mail(
  { host, port, isTls, user, from, to }: MailDestination,
  password: string | undefined,
  message: AlertMessage,
): Promise<void> {
  // Loaded only now, because few send mail and the library costs every service memory.
  const { createTransport } = await import('nodemailer');
  const transport = createTransport({
    ...{
      host,
      port,
      secure: isTls,
      connectionTimeout: PATIENCE_MS,
      greetingTimeout: PATIENCE_MS,
      socketTimeout: PATIENCE_MS,
    },
    // A password never crosses a network in plain. A relay on this computer seldom has a certificate that holds.
    ...(isLoopback(host) ? { ignoreTLS: true } : { requireTLS: password !== undefined }),
    auth: password === undefined ? undefined : { user: user || from, pass: password },
  });
  try {
    const subject = `${message.title.replace(/\p{Cc}+/gu, ' ')} (${message.host})`;
    await transport.sendMail({ from: { name: 'Poolbar', address: from }, to, subject, text: fullText(message) });
  } catch (error) {
    const unreached = Object.entries(CAUSES).find(([code]) => messageOf(error).includes(code));
    if (unreached) throw new PoolbarError('host', `${host}:${port} ${unreached[1]}.`);
    const cause = errnoOf(error) === 'EAUTH' ? 'It refused the user or the password.' : messageOf(error);
    throw new PoolbarError('host', `${host} did not take the mail. ${cause}`);
  } finally {
    transport.close();
  }
}

export const sendAlert = (
  destination: Destination,
  password: string | undefined,
  message: AlertMessage,
): Promise<void> =>
  destination.kind === 'mail' ? mail(destination, password, message) : post(destination, password, message);

/** A failed run goes to URL/fail, as Healthchecks has it. To a service without that, it looks like a missed run. */
export function sendPing(typed: string, hasSucceeded: boolean): Promise<void> {
  const url = parsePing(typed);
  if (!hasSucceeded) url.pathname = url.pathname.replace(/\/?$/, '/fail');
  return request(url.href, { method: 'GET' });
}
