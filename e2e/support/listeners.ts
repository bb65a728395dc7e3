import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { SMTPServer } from 'smtp-server';

/** A web server on loopback that keeps its requests. While `isDown` it cuts each connection, as a dead network would. */
export async function startWebServer(install) {
  const web = { requests: [], isDown: false };
  const server = createServer(async (request, response) => {
    if (web.isDown) return request.destroy();
    web.requests.push({ path: request.url, headers: request.headers, body: await text(request) });
    response.end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  install.afterTest(() => server.close().closeAllConnections());
  web.host = `127.0.0.1:${server.address().port}`;
  web.at = (path) => web.requests.filter((each) => each.path.startsWith(path));
  return web;
}

/** A mail server on loopback that asks for a password, and keeps its mails. */
export async function startMailServer(install, password) {
  const mails = [];
  const server = new SMTPServer({
    allowInsecureAuth: true,
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    onAuth: (login, _, done) =>
      login.password === password ? done(null, { user: login.username }) : done(new Error('No')),
    onData: (stream, { envelope }, done) =>
      text(stream).then((body) => done(null, mails.push({ to: envelope.rcptTo.map(({ address }) => address), body }))),
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  install.afterTest(() => server.close());
  return { mails, host: `127.0.0.1:${server.server.address().port}` };
}
