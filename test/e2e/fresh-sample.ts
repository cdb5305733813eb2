import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach } from '@jest/globals';
import { form } from './sample-files.js';
import { type ServerProcess, startSample } from './sample-process.js';

/** The data folder of the current test. */
export let directory: string;
let app: ServerProcess | undefined;

beforeEach(async () => {
  directory = await mkdtemp(join(tmpdir(), 'sample-'));
});

afterEach(async () => {
  await app?.stop();
  await rm(directory, { recursive: true });
});

export const start = async (env = {}) => (app = await startSample({ DATA_DIR: directory, ...env }));
export const createPost = (server: ServerProcess) =>
  server.json('POST', '/posts', form({ title: 'Été', files: new File(['kept'], 'a.txt') }));
