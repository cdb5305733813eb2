import type { IncomingMessage } from 'node:http';

const LINGER_MS = 30_000;

/**
 * Reads and drops the rest of a refused request, for a bounded time. Closing a socket with unread bytes
 * resets it, and the client would never see the answer.
 */
export function discardBody(request: IncomingMessage): void {
  request.unpipe();
  request.resume();
  const { socket } = request;
  // An HTTP/2 request shares its socket with others, and a request from Fastify's `inject` has no real one.
  const hasOwnSocket = request.httpVersionMajor === 1 && 'destroySoon' in socket;
  if (!hasOwnSocket || request.complete || socket.destroyed) return;

  const timer = setTimeout(() => socket.destroy(), LINGER_MS).unref();
  const destroySoon = socket.destroySoon.bind(socket);
  let closing = false;
  // Node calls this right after the response if the client asked for `Connection: close`.
  socket.destroySoon = (): void => void (closing = true);
  const stop = (): void => {
    clearTimeout(timer);
    socket.off('close', stop).destroySoon = destroySoon;
    if (closing) destroySoon();
  };
  request.once('end', stop);
  socket.once('close', stop);
}
