import type { ActiveBlobOptions, BlobSource, BlobUpload } from 'nestjs-activeblob';
import { useApp } from '../support/app.js';

/** The `BlobService` of an app with these options, for the tests of a file or `describe`. */
export function useBlobs(options: ActiveBlobOptions = {}) {
  const app = useApp({ options });
  return {
    upload: (source: BlobSource) => app.blobs.upload(source),
    download: (upload: BlobUpload) => app.blobs.download(upload),
    /** The bytes that are stored of a source. */
    roundTrip: async (source: BlobSource) => app.blobs.download(await app.blobs.upload(source)),
  };
}
