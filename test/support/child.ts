import { fork } from 'node:child_process';
import { once } from 'node:events';
import { SECRET, type TestApp } from './app.js';

/** Starts another process of the module on the app's database and folder. */
export async function startChild({ databaseUrl, folder }: TestApp, options = {}) {
  const settings = JSON.stringify({ databaseUrl, folder, secret: SECRET, options });
  const child = fork(new URL('child-app.js', import.meta.url), [settings], { execArgv: [] });
  const exited = once(child, 'exit');
  const died = exited.then(() => Promise.reject(new Error('The child process has ended.')));
  died.catch(() => undefined);
  const nextMessage = async () => (await Promise.race([once(child, 'message'), died]))[0];

  return {
    pid: child.pid!,
    url: (await nextMessage()) as string,
    call(call: string, ...parameters: unknown[]) {
      child.send({ call, parameters });
      return nextMessage();
    },
    /** Closes the child's app, and resolves to its exit code once nothing keeps the process alive. */
    async close() {
      child.disconnect();
      return (await exited)[0];
    },
  };
}
