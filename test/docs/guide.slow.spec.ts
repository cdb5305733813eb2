import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { type S3Server, startS3Server } from '../support/s3-server.js';
import { tutorials } from './pages.js';
import { Answers } from './tutorial/answers.js';
import { curl, runScript, submitForm } from './tutorial/clients.js';
import { createReaderApp } from './tutorial/reader-app.js';
import { readSteps } from './tutorial/steps.js';

let s3: S3Server;

beforeAll(async () => {
  s3 = await startS3Server();
});
afterAll(() => s3.close());

// Each step builds on those before it, so look at the first one that fails.
describe.each(tutorials)('a reader of %s', (page) => {
  const answers = new Answers();
  let app: Awaited<ReturnType<typeof createReaderApp>>;

  beforeAll(async () => {
    const { bucket, endpoint, region, credentials } = await s3.newBucket();
    app = await createReaderApp({
      S3_BUCKET: bucket,
      S3_ENDPOINT: endpoint,
      AWS_REGION: region,
      AWS_ACCESS_KEY_ID: credentials.accessKeyId,
      AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
      AWS_EC2_METADATA_DISABLED: 'true',
    });
  });
  afterAll(() => app.close());

  test.each(readSteps(page))('gets the promised result from the $kind at line $line', async (step) => {
    if (step.kind === 'tests') {
      const results = await app.runTests(step.files);
      expect(results.length).toBeGreaterThan(0);
      expect(results.filter(({ error }) => error)).toEqual([]);
      return;
    }
    const origin = await app.serve(step.files, step.migrate);
    const request = answers.fillIn(step.code);
    if (step.kind === 'script') {
      answers.expectJson(await runScript(origin, request), step.answer!.code);
    } else {
      const send = step.kind === 'curl' ? curl : submitForm;
      await answers.expectResponse(await send(origin, request), step.answer!);
    }
  });
});
