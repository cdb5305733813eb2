import { ActiveBlobError } from '../common/errors.js';

/** The answer to a request for a transcode that is still being made. It is no failure, so it is not logged. */
export class NotReady extends ActiveBlobError {
  override name = ActiveBlobError.name;

  constructor() {
    super('not_ready', 'This file is being prepared. Ask again in a moment.');
  }

  override getResponse(): object {
    const { code, message } = this;
    return { statusCode: this.getStatus(), error: 'Service Unavailable', code, message };
  }
}
