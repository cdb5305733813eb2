import { Storage } from '@google-cloud/storage';

interface Authenticator {
  authClient: { getRequestHeaders(): Promise<ConstructorParameters<typeof Headers>[0]> };
}

/** SDK 9 keeps its credentials in a transport. SDK 7 and 8 keep them on the client itself. */
function transportOf(client: Storage): Authenticator | undefined {
  return (client as { storageTransport?: Authenticator }).storageTransport;
}

/** The headers with which the SDK would authenticate a request of its own. */
export async function authHeaders(client: Storage): Promise<Headers> {
  const transport = transportOf(client);
  if (!transport && client.customEndpoint && !client.useAuthWithCustomEndpoint) return new Headers();
  return new Headers(await (transport ?? client).authClient.getRequestHeaders());
}

/**
 * Returns a client for an emulator. SDK 7 and 8 send no credentials to an emulator, but SDK 9 first asks Google for
 * a token and a project. Placeholders for both prevent those requests.
 */
export function withoutCredentials(client: Storage, apiEndpoint: string | undefined): Storage {
  if (!transportOf(client)) return client;
  const { projectId, retryOptions } = client as Partial<Storage>;
  return new Storage({ apiEndpoint, projectId: projectId ?? 'emulator', apiKey: 'emulator', retryOptions });
}
