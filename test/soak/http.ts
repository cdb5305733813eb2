import { type IncomingMessage, request, type RequestOptions } from 'node:http';
import { buffer } from 'node:stream/consumers';

interface Response {
  status?: number;
  location?: string;
  body: Buffer;
  /** For a failed connection, or a status of 400 or more. It has the form of a worker's errors. */
  error?: string;
}

/** It takes less CPU than `fetch`, and follows no redirect. */
export async function send(
  url: string,
  options: RequestOptions = {},
  data?: Buffer | string,
): Promise<Response> {
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      request(url, options, resolve).on('error', reject).end(data);
    });
    const { statusCode: status = 0, headers } = response;
    const body = await buffer(response);
    const error = status < 400 ? undefined : errorOf(status, body.toString());
    return { status, location: headers.location, body, error };
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    return { body: Buffer.alloc(0), error: `${code}: ${message}` };
  }
}

function errorOf(status: number, body: string) {
  if (!body.startsWith('{')) return `HTTP ${status}: ${/<Code>(\w+)/.exec(body)?.[1] ?? body.slice(0, 200)}`;
  const { code = `HTTP ${status}`, message } = JSON.parse(body);
  return `${code}: ${message}`;
}
