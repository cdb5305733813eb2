import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';

type Value = string | { data: Uint8Array; filename: string; contentType?: string };

/** A POST of a form, with its fields in order. */
export function form(...fields: [string, Value][]): RequestInit {
  const body = new FormData();
  for (const [name, value] of fields) {
    if (typeof value === 'string') body.append(name, value);
    else
      body.append(name, new File([new Uint8Array(value.data)], value.filename, { type: value.contentType }));
  }
  return { method: 'POST', body };
}

export function json(body: unknown): RequestInit {
  return { method: 'POST', body: JSON.stringify(body), headers: { 'content-type': 'application/json' } };
}

export const MULTIPART = { 'content-type': 'multipart/form-data; boundary=edge' };
export const LAST_BOUNDARY = '--edge--\r\n';

/** The start of a part, for forms that `FormData` would not write. */
export function partHead(disposition: string, contentType = 'application/octet-stream') {
  return `--edge\r\nContent-Disposition: form-data; ${disposition}\r\nContent-Type: ${contentType}\r\n\r\n`;
}

export function rawForm(body: string): RequestInit {
  return { method: 'POST', headers: MULTIPART, body };
}

export async function answerOf(pending: Promise<Response>): Promise<{ status: number; body: any }> {
  const response = await pending;
  return { status: response.status, body: await response.json() };
}

export async function bodyOf(response: Response | Promise<Response>) {
  return Buffer.from(await (await response).arrayBuffer());
}

/** A form whose body the test writes itself, bit by bit. */
export function openForm(url: string, headers = {}) {
  const outgoing = request(url, { method: 'POST', headers: { ...MULTIPART, ...headers }, agent: false });
  const answer = (once(outgoing, 'response') as Promise<[IncomingMessage]>).then(async ([response]) => ({
    status: response.statusCode,
    body: JSON.parse((await buffer(response)).toString()),
  }));
  answer.catch(() => undefined);
  return { outgoing: outgoing.on('error', () => undefined), answer };
}

/** Repeats `assert` until it passes, for what happens after a response or an abort. */
export async function eventually(assert: () => unknown) {
  for (let tries = 1; ; tries++) {
    try {
      await assert();
      return;
    } catch (error) {
      if (tries === 1500) throw error;
      await setTimeout(20);
    }
  }
}
