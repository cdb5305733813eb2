import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { cpus, tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import pg from 'pg';
import { startPostgres } from '../../sample/src/postgres/index.ts';

const here = (path) => join(import.meta.dirname, path);
/** The README's app, on the platform that it is named after. */
const README_APPS = ['express', 'fastify'];

/** Each server answers `POST /uploads` like the sample, and reads PORT, DATABASE_URL and DATA_DIR. */
const SERVERS = {
  product: () => [process.execPath, here('../../sample/dist/main.js')],
  ...Object.fromEntries(README_APPS.map((name) => [name, () => [process.execPath, here('readme-app.js')]])),
  nest: () => [process.execPath, here('peers/nest.js')],
  async activeStorage({ PORT, DATA_DIR }) {
    await mkdir(join(DATA_DIR, 'config'), { recursive: true });
    await writeFile(join(DATA_DIR, 'config/database.yml'), 'production: {adapter: postgresql, pool: 16}');
    const options = ['--quiet', '--environment', 'production', '--threads', '8:8'];
    return ['puma', ...options, '--bind', `tcp://127.0.0.1:${PORT}`, here('peers/active-storage.ru')];
  },
};

/** Gives `use` a scratch folder and a PostgreSQL with its default, durable settings, and removes both. */
export async function withWorkspace(use) {
  console.log(
    `${cpus().length} x ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`,
  );
  const folder = await mkdtemp(join(tmpdir(), 'bench-'));
  const postgres = await startPostgres(join(folder, 'postgres'));
  const running = [];
  let databases = 0;

  async function newDatabase() {
    const name = `bench_${++databases}`;
    const client = new pg.Client(postgres.url);
    await client.connect();
    await client.query(`create database ${name}`).finally(() => client.end());
    return new URL(`/${name}`, postgres.url).href;
  }

  /** `launcher` is a command that runs the rest of its arguments in its own place. */
  async function start(name, launcher = []) {
    const settings = {
      PORT: await freePort(),
      DATABASE_URL: await newDatabase(),
      DATA_DIR: await mkdtemp(join(folder, name)),
      ACTIVE_BLOB_SECRET: randomBytes(32).toString('hex'),
      ...(README_APPS.includes(name) && { HTTP_ADAPTER: name }),
    };
    const [command, ...parameters] = [...launcher, ...(await SERVERS[name](settings))];
    const child = spawn(command, parameters, {
      env: { ...process.env, ...settings },
      // ImageMagick warns of each photo.
      stdio: ['ignore', 'ignore', name === 'activeStorage' ? 'ignore' : 'inherit'],
    });
    const exited = once(child, 'exit');
    const server = {
      name,
      pid: child.pid,
      url: `http://127.0.0.1:${settings.PORT}`,
      /** Like `/uploads`, but it attaches the file to a new record. */
      postsRoute: README_APPS.includes(name) ? '/posts' : undefined,
      stop: () => (child.kill(), exited),
    };
    running.push(server);
    for (let tries = 0; !(await answers(server)); tries++) {
      if (tries === 1200 || child.exitCode !== null) throw new Error(`The server "${name}" did not start.`);
      await setTimeout(100);
    }
    return server;
  }

  try {
    await use({ folder, newDatabase, start });
  } finally {
    await Promise.all(running.map((server) => server.stop()));
    await postgres.stop();
    await rm(folder, { recursive: true, force: true });
  }
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** The connection is not kept, because it would be stale by the time that the next request used it. */
function answers({ url }) {
  return fetch(`${url}/none`, { headers: { connection: 'close' } }).catch(() => false);
}
