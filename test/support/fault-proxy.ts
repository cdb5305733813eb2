import { once } from 'node:events';
import { createServer, request, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline, Transform } from 'node:stream';

/** `cut` and `stall` pass the start of the response's body. `corrupt` flips the request's middle byte. */
type Fault = 'reset' | 'hang' | 'unavailable' | 'cut' | 'stall' | 'corrupt';

/** An HTTP proxy to a test server on loopback. It keeps the Host header, so signatures hold. */
export async function startFaultProxy(target: string) {
  const { port } = new URL(target);
  const server = createServer((incoming, response) => {
    proxy.requests.push(incoming);
    proxy.openResponses++;
    response.once('close', () => proxy.openResponses--);
    const fault = proxy.fault(incoming);
    if (fault === 'reset') incoming.socket.destroy();
    else if (fault === 'hang') incoming.resume();
    else if (fault === 'unavailable') incoming.resume().once('end', () => response.writeHead(503).end());
    else forward(port, incoming, response, fault);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const proxy = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests: [] as IncomingMessage[],
    openResponses: 0,
    fault: (() => undefined) as (request: IncomingMessage) => Fault | undefined,
    heal() {
      proxy.fault = () => undefined;
    },
    async close() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
  return proxy;
}

export type FaultProxy = Awaited<ReturnType<typeof startFaultProxy>>;

function forward(port: string, incoming: IncomingMessage, response: ServerResponse, fault?: Fault) {
  const { method, url: path, headers } = incoming;
  const outgoing = request({ host: '127.0.0.1', port, method, path, headers, agent: false }, (answer) => {
    response.writeHead(answer.statusCode!, answer.headers);
    if (fault !== 'cut' && fault !== 'stall') return void pipeline(answer, response, () => undefined);
    answer.on('error', () => undefined);
    answer.once('data', (chunk: Buffer) => {
      response.write(chunk.subarray(0, 100), () => fault === 'cut' && response.socket?.end());
    });
  });
  outgoing.on('error', () => response.destroy());
  response.once('close', () => outgoing.destroy());
  const body =
    fault === 'corrupt' ? incoming.pipe(flipByte(Number(headers['content-length']) >> 1)) : incoming;
  body.pipe(outgoing);
}

function flipByte(position: number) {
  return new Transform({
    transform(chunk: Buffer, _encoding, done) {
      if (position >= 0 && position < chunk.length) chunk[position] ^= 1;
      position -= chunk.length;
      done(null, chunk);
    },
  });
}
