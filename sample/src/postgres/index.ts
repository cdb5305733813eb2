import { resolve } from 'node:path';
import { keptSecret } from '../kept-secret.ts';
import { prepareCluster } from './cluster.ts';
import { prepareInstallation } from './installation.ts';
import { freePort, HOST } from './ports.ts';
import { launchServer, type StopMode } from './server-process.ts';

export interface EmbeddedPostgres {
  /** Connects as the superuser to the `postgres` database. */
  url: string;
  /** Stops the server and starts it again at the same URL. */
  restart(mode?: StopMode): Promise<void>;
  stop(): Promise<void>;
}

/** Starts a private PostgreSQL on a free loopback port. Its data and password are kept in `directory`. */
export async function startPostgres(
  directory: string,
  settings: Record<string, string | number> = {},
): Promise<EmbeddedPostgres> {
  const dataDir = resolve(directory, 'data');
  const password = keptSecret(resolve(directory, 'password'));
  const tools = await prepareInstallation();
  try {
    await prepareCluster(tools, dataDir, password);
    const port = await freePort();
    const allSettings = { listen_addresses: HOST, port, unix_socket_directories: '', ...settings };
    let stopServer = await launchServer(tools, dataDir, allSettings);
    return {
      url: `postgresql://postgres:${password}@${HOST}:${String(port)}/postgres`,
      async restart(mode = 'clean') {
        await stopServer(mode);
        stopServer = await launchServer(tools, dataDir, allSettings);
      },
      async stop() {
        await stopServer('clean');
        await tools.remove();
      },
    };
  } catch (error) {
    await tools.remove();
    throw error;
  }
}
