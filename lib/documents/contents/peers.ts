import { ActiveBlobError } from '../../common/errors.js';
import { isPeerMissing } from '../../processors/is-peer-missing.js';

/** Each is imported where it is used, so that a missing one is reported here and not by Node's loader. */
const PEERS = ['@e965/xlsx', 'htmlparser2', 'papaparse', 'yauzl'];

export function requirePeers(): void {
  const missing = PEERS.filter(isPeerMissing);
  if (missing.length > 0)
    throw new ActiveBlobError(
      'misconfigured',
      `nestjs-activeblob/documents needs more packages: npm install ${missing.join(' ')}`,
    );
}
