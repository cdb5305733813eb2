import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type RequestListener } from 'node:http';
import type { AddressInfo, LookupFunction, Socket } from 'node:net';
import { afterEach } from '@jest/globals';

/** Gives a function that starts loopback servers. A test fails by its timeout if a client leaves a socket open. */
export function useOrigins() {
  const stops: (() => Promise<unknown>)[] = [];
  afterEach(() => Promise.all(stops.splice(0).map((stop) => stop())));

  return async (handler: RequestListener, host = '127.0.0.1', wantedPort = 0) => {
    const requests: IncomingHttpHeaders[] = [];
    const sockets: Socket[] = [];
    const closings: Promise<unknown>[] = [];
    const server = createServer(handler)
      .on('request', ({ headers }) => requests.push(headers))
      .on('connection', (socket) => {
        sockets.push(socket);
        closings.push(new Promise((resolve) => socket.on('close', resolve)));
      });
    await once(server.listen(wantedPort, host), 'listening');
    stops.push(() => Promise.all(closings).then(() => once(server.close(), 'close')));
    const { port } = server.address() as AddressInfo;
    return {
      url: `http://${host.includes(':') ? `[${host}]` : host}:${port}`,
      host,
      port,
      requests,
      sockets,
    };
  };
}

export const redirectTo =
  (location: string, status = 302): RequestListener =>
  (_request, response) =>
    response.writeHead(status, { location }).end();

/** Writes this chunk for as long as the client reads. */
export const endless =
  (chunk: Buffer, headers = {}, status = 200): RequestListener =>
  (_request, response) => {
    const fill = () => {
      while (response.write(chunk));
    };
    response.writeHead(status, headers).on('drain', fill);
    fill();
  };

/** A resolver that knows only these names. */
export const resolver =
  (names: Partial<Record<string, () => string[]>>): LookupFunction =>
  (hostname, _options, callback) => {
    const addresses = names[hostname]?.().map((address) => ({
      address,
      family: address.includes(':') ? 6 : 4,
    }));
    if (addresses) callback(null, addresses);
    else callback(Object.assign(new Error('unknown name'), { code: 'ENOTFOUND' }), []);
  };
