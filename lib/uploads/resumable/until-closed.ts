import type { ServerResponse } from 'node:http';
import { Logger } from '@nestjs/common';
import { messageOf } from '../../common/errors.js';

/**
 * Waits for `answering`, but only while the client is there. `@tus/server` never resolves after a cut connection,
 * which would keep an app's transaction around the request open for ever.
 */
export async function untilClosed(response: ServerResponse, answering: Promise<void>): Promise<void> {
  const closed = new Promise<'closed'>((resolve) => {
    if (response.closed) resolve('closed');
    else response.once('close', () => resolve('closed'));
  });
  if ((await Promise.race([answering, closed])) !== 'closed') return;
  answering.catch((error: unknown) => {
    new Logger('ActiveBlob').warn(`A resumable upload failed after its client had left: ${messageOf(error)}`);
  });
}
