const UNREACHABLE = 'The server could not be reached.';

/** Creates the error for a failed response. It uses the server's message if there is one. */
export function responseError(status, body) {
  if (!status) return new Error(UNREACHABLE);
  try {
    const { message } = typeof body === 'string' ? JSON.parse(body) : body;
    if (message) return new Error(message);
  } catch {
    // The body is not JSON: tus answers in plain text, and a storage answers in XML.
    if (typeof body === 'string' && /^[^<]{1,300}$/.test(body)) return new Error(body.trim());
  }
  return new Error(`The server answered with status ${status}.`);
}

export async function api(method, path, body) {
  const headers = body && { 'Content-Type': 'application/json' };
  const response = await fetch(path, { method, headers, body: JSON.stringify(body) }).catch(() => {
    throw new Error(UNREACHABLE);
  });
  if (!response.ok) throw responseError(response.status, await response.text());
  return response.status === 204 ? undefined : response.json();
}

/** Waits while the server prepares the file at `url`. Resolves to false if the file is no longer wanted. */
export async function untilReady(url, isWanted) {
  do {
    // Unlike HEAD, a GET brings the cause of a failure. A redirect to the storage means that the file is ready.
    const request = { headers: { Range: 'bytes=0-0' }, redirect: 'manual', cache: 'no-store' };
    const response = await fetch(url, request).catch(() => {
      throw new Error(UNREACHABLE);
    });
    const body = await response.text();
    if (response.ok || response.type === 'opaqueredirect') return true;
    const seconds = response.status === 503 && Number(response.headers.get('Retry-After'));
    if (!seconds) throw responseError(response.status, body);
    await new Promise((resolve) => setTimeout(resolve, seconds * 1000));
  } while (isWanted());
  return false;
}
