import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const tool = (path) => join(import.meta.dirname, '../tools', path);

/** Starts the storage servers on free ports of 127.0.0.1. `env` says where they are. */
export async function startServers() {
  const folder = mkdtempSync(join(tmpdir(), 'activeblob-services-'));
  const [s3, monitor, azure, azureTls, gcs] = await freePorts(5);
  const [accessKeyId, secretAccessKey] = ['TESTACCESSKEY', randomBytes(20).toString('hex')];
  const accountKey = randomBytes(32).toString('base64');
  const [cert, key] = selfSignedCertificate(folder);
  const azurite = (port, ...flags) => [
    ...[
      process.execPath,
      tool('node_modules/.bin/azurite-blob'),
      '--blobHost',
      '127.0.0.1',
      '--blobPort',
      port,
    ],
    ...['--inMemoryPersistence', '--disableTelemetry', '--skipApiVersionCheck', '--silent', ...flags],
  ];
  const commands = {
    [s3]: ['bash', tool('ceph-gateway.sh'), folder, s3, monitor, accessKeyId, secretAccessKey],
    [azure]: azurite(azure),
    // Azure takes tokens over HTTPS only.
    [azureTls]: azurite(azureTls, '--oauth', 'basic', '--cert', cert, '--key', key),
    [gcs]: [process.execPath, tool('gcs-server.js'), gcs],
  };
  // One account for each Jest worker, since CORS rules apply to a whole account.
  const accounts = Array.from(
    { length: availableParallelism() + 1 },
    (_, at) => `worker${at + 1}:${accountKey}`,
  );
  const env = { ...process.env, TMPDIR: folder, AZURITE_ACCOUNTS: accounts.join(';') };
  const servers = Object.entries(commands).map(([port, command]) => launch(port, command, folder, env));

  async function stop() {
    for (const { child } of servers) child.kill();
    await Promise.all(servers.map(({ exited }) => exited));
    rmSync(folder, { recursive: true, force: true });
  }

  try {
    for (const server of servers) await untilListening(server);
  } catch (error) {
    await stop();
    throw error;
  }
  return {
    stop,
    env: {
      TEST_S3_ENDPOINT: `http://127.0.0.1:${s3}`,
      TEST_S3_ACCESS_KEY_ID: accessKeyId,
      TEST_S3_SECRET_ACCESS_KEY: secretAccessKey,
      TEST_AZURE_ENDPOINT: `http://127.0.0.1:${azure}`,
      TEST_AZURE_ACCOUNT_KEY: accountKey,
      TEST_AZURE_TLS_ENDPOINT: `https://127.0.0.1:${azureTls}`,
      TEST_AZURE_TLS_CERTIFICATE: cert,
      TEST_GCS_ENDPOINT: `http://127.0.0.1:${gcs}`,
    },
  };
}

export function launch(port, [command, ...args], folder, env) {
  const log = join(folder, `${port}.log`);
  const output = openSync(log, 'a');
  const child = spawn(command, args, { cwd: folder, env, stdio: ['ignore', output, output] });
  return { port, log, child, exited: once(child, 'exit') };
}

export async function untilListening({ port, log, child }) {
  for (let tries = 0; tries < 1800 && child.exitCode === null; tries++) {
    const socket = connect(port, '127.0.0.1');
    try {
      return await once(socket, 'connect');
    } catch {
      await sleep(100);
    } finally {
      socket.destroy();
    }
  }
  throw new Error(`${child.spawnargs[1]} did not start:\n${readFileSync(log, 'utf8')}`);
}

export async function freePorts(count) {
  const listeners = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(listeners.map((listener) => once(listener, 'listening')));
  const ports = listeners.map((listener) => String(listener.address().port));
  await Promise.all(listeners.map((listener) => once(listener.close(), 'close')));
  return ports;
}

function selfSignedCertificate(folder) {
  const [cert, key] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-out', cert, '-keyout', key], { stdio: 'pipe' });
  return [cert, key];
}
