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
