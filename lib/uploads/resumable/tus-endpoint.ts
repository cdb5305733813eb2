import type { IncomingMessage, ServerResponse } from 'node:http';
import { inspect } from 'node:util';
import { Injectable, Logger, type OnModuleInit, RequestMethod } from '@nestjs/common';
import type { Locker, Server } from '@tus/server';
import type { DirectRow } from '../../blobs/direct/upload.queries.js';
import { ObjectIds } from '../../blobs/object-ids.js';
import { ActiveBlobError } from '../../common/errors.js';
import { RoutePaths } from '../../serving/route-paths.js';
import { discardBody } from '../../sources/discard-body.js';
import { UploadSettings } from '../upload-settings.js';
import { ResumableStore } from './resumable-store.js';
import { lengthRequired, ResumableUploads } from './resumable-uploads.js';
import { loadTus, tusStatusOf } from './tus-packages.js';

const SIGNED_ID = 'Upload-Signed-Id';
const TUS_VERSION = { 'Tus-Resumable': '1.0.0' };

export type TusRequest = IncomingMessage & { params: { id?: string } };

/** Speaks tus. `@tus/server` moves the bytes; a finished upload has left its store, and is answered from its row. */
@Injectable()
export class TusEndpoint implements OnModuleInit {
  private readonly logger = new Logger('ActiveBlob');
  private created?: Promise<Server>;

  constructor(
    private readonly settings: UploadSettings,
    private readonly paths: RoutePaths,
    private readonly store: ResumableStore,
    private readonly uploads: ResumableUploads,
    private readonly ids: ObjectIds,
  ) {}

  /** A missing package stops start-up, not the first upload. */
  async onModuleInit(): Promise<void> {
    if (this.settings.directUploads?.resumable) await this.server();
  }

  async answer(request: TusRequest, response: ServerResponse): Promise<void> {
    const { id } = request.params;
    response.setHeaders(new Headers(TUS_VERSION));
    try {
      if (id === undefined) await (await this.server()).handle(request, response);
      else await this.answerFor(await this.uploads.resume(request, id), request, response);
    } finally {
      discardBody(request);
    }
  }

  private async answerFor(
    upload: DirectRow,
    request: IncomingMessage,
    response: ServerResponse,
  ): Promise<void> {
    const server = await this.server();
    if (upload.state !== 'pending') return this.answerFinished(upload, request, response);
    if (request.method === 'PATCH') return server.handle(request, response);
    if (request.method === 'DELETE') {
      await this.uploads.cancel(upload.id);
      return void response.writeHead(204).end();
    }

    // The answer is read before it is sent: the last byte may have come without its request seeing the end.
    const head = await server.handleWeb(
      new Request(`tus:/${upload.id}`, { method: 'HEAD', headers: TUS_VERSION }),
    );
    const isFinished = head.ok
      ? head.headers.get('Upload-Offset') === String(upload.direct.size)
      : (await this.uploads.find(upload.id)).state !== 'pending';
    if (isFinished) return this.answerFinished(upload, request, response);
    response.setHeaders(head.headers).writeHead(head.status).end();
  }

  private async answerFinished(
    { id, direct: { size } }: DirectRow,
    { method, headers }: IncomingMessage,
    response: ServerResponse,
  ): Promise<void> {
    if (method === 'DELETE')
      throw new ActiveBlobError('invalid_form', 'A finished upload cannot be cancelled.');
    const signedId = await this.uploads.finish(id);
    const patchStatus = headers['upload-offset'] === String(size) ? 204 : 409;
    response.writeHead(method === 'HEAD' ? 200 : patchStatus, {
      'Access-Control-Expose-Headers': `Tus-Resumable, Upload-Length, Upload-Offset, ${SIGNED_ID}`,
      'Cache-Control': 'no-store',
      'Upload-Length': size,
      'Upload-Offset': size,
      [SIGNED_ID]: signedId,
    });
    response.end();
  }

  private server(): Promise<Server> {
    return (this.created ??= this.createServer());
  }

  private async createServer(): Promise<Server> {
    const { Server } = await loadTus('@tus/server', () => import('@tus/server'));
    const { locker } = this.settings.directUploads?.resumable || {};
    return new Server({
      path: '/resumable',
      datastore: await this.store.open(),
      locker: locker as Locker | undefined,
      // CORS is the app's to allow.
      allowedOrigins: [],
      exposedHeaders: [SIGNED_ID],
      namingFunction: () => this.ids.create(),
      generateUrl: (_request, { id }) => this.locationOf(id),
      // From the route, so that the upload that is written is the one that was authorised.
      getFileIdFromRequest: (request, last) => nodeRequestOf(request)?.params.id ?? last,
      onUploadCreate: (request, upload) =>
        this.uploads.begin(nodeRequestOf(request) as TusRequest, upload).then(() => ({})),
      onUploadFinish: async (_request, { id }) => ({
        headers: { [SIGNED_ID]: await this.uploads.finish(id) },
      }),
      onResponseError: (_request, error) => this.handleError(error),
    });
  }

  /** A path keeps the client and its cookies off a CDN, but cannot serve behind a proxy that changes paths. */
  private locationOf(id: string): string {
    const path = this.paths.of(`resumable/${id}`, RequestMethod.PATCH);
    const url = this.paths.url(`resumable/${id}`, RequestMethod.PATCH);
    return url === path || new URL(url).pathname === path ? path : url;
  }

  /** What this throws goes to the app's exception filters. tus answers the rest, and logs nothing. */
  private handleError(error: unknown): undefined {
    const status = tusStatusOf(error);
    if (status === undefined) throw error;
    // An extension that is off. Clients would retry a 5xx.
    if (status === 501) throw lengthRequired();
    if (status >= 500) this.logger.error(`The tus store failed: ${inspect(error)}`);
  }
}

function nodeRequestOf(request: object): TusRequest | undefined {
  return (request as { runtime?: { node?: { req: TusRequest } } }).runtime?.node?.req;
}
