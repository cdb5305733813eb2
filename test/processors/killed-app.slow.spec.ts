import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { useApp } from '../support/app.js';
import { startChild } from '../support/child.js';
import { encode, ffmpeg } from '../support/ffmpeg.js';
import { eventually } from '../support/http.js';
import { processes, sandboxes } from '../support/processes.js';
import { ENDLESS_SVG } from './image-files.js';

const app = useApp();

test('busy decoders end when the app is killed', async () => {
  const ffprobePath = join(app.folder, 'stuck');
  await writeFile(ffprobePath, '#!/bin/sh\ntrap "" TERM HUP\ntouch "$0.started"\nexec sleep 600\n', {
    mode: 0o755,
  });
  const child = await startChild(app, { ffmpeg: { ...ffmpeg, ffprobePath } });
  for (const data of [Buffer.from(ENDLESS_SVG), await encode('-f lavfi -i sine=d=0.1 a.wav')])
    child.call('create', data.toString('base64'), 1).catch(() => undefined);
  await eventually(() => expect(existsSync(`${ffprobePath}.started`)).toBe(true));
  await eventually(() => expect(sandboxes(child.pid)).toHaveLength(1));
  // A stopped process, like one in a synchronous loop, cannot notice that its parent is gone.
  process.kill(sandboxes(child.pid)[0], 'SIGSTOP');
  await fetch(child.url); // once the app answers, it is not in the middle of starting a decoder

  const children = processes()
    .filter(({ parent }) => parent === child.pid)
    .map(({ pid }) => pid);
  const survivors = () => processes().filter(({ pid }) => children.includes(pid));
  process.kill(child.pid, 'SIGKILL');
  try {
    await eventually(() => expect(survivors()).toEqual([]));
  } finally {
    for (const { pid } of survivors()) process.kill(pid, 'SIGKILL');
  }
});
