import { spawn, type SpawnOptionsWithoutStdio } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export type ServerProcess = Awaited<ReturnType<typeof spawnServer>>;

/** Starts a program and waits until it prints its URL. */
export async function spawnServer(command: string, args: string[], options: SpawnOptionsWithoutStdio) {
  const child = spawn(command, args, options);
  const exited = new Promise<number | null>((resolve) => child.once('close', resolve));
  let output = '';
  const url = await new Promise<string>((resolve, reject) => {
    child.stderr.on('data', (chunk) => (output += chunk));
    child.stdout.on('data', (chunk) => {
      const printed = /http:\/\/127\.0\.0\.1:\d+(?=\s)/.exec((output += chunk));
      if (printed) resolve(printed[0]);
    });
    void exited.then((code) => reject(new Error(`Exited with code ${code}:\n${output}`)));
  });

  /** A body other than a form is sent as JSON. */
  function request(method: string, path: string, body?: unknown) {
    const json = { body: JSON.stringify(body), headers: { 'content-type': 'application/json' } };
    return fetch(new URL(path, url), { method, ...(body instanceof FormData ? { body } : body ? json : {}) });
  }

  async function succeed(method: string, path: string, body?: unknown) {
    const response = await request(method, path, body);
    if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}\n${output}`);
    return response;
  }

  return {
    url,
    output: () => output,
    fetch: request,
    json: async (method: string, path: string, body?: unknown): Promise<any> =>
      (await succeed(method, path, body)).json(),
    bytes: async (path: string) => Buffer.from(await (await succeed('GET', path)).arrayBuffer()),
    /** Resolves with the exit code. */
    stop(signal: NodeJS.Signals = 'SIGINT') {
      child.kill(signal);
      return exited;
    },
  };
}

/** Runs the built sample on a free port. It gets none of the developer's own settings. */
export function startSample(env: { DATA_DIR: string } & Record<string, string>) {
  const main = fileURLToPath(new URL('../../sample/dist/main.js', import.meta.url));
  const { PATH, NODE_COMPILE_CACHE } = process.env;
  return spawnServer(process.execPath, [main], {
    env: { PATH, NODE_COMPILE_CACHE, AWS_EC2_METADATA_DISABLED: 'true', PORT: '0', ...env },
  });
}
