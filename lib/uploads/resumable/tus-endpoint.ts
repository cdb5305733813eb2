import type { IncomingMessage, ServerResponse } from 'node:http';
import { Injectable, type OnModuleInit, RequestMethod } from '@nestjs/common';
import type { Locker, Server } from '@tus/server';
import type { DirectRow } from '../../blobs/direct/upload.queries.js';
import { ObjectIds } from '../../blobs/object-ids.js';
import { ActiveBlobError } from '../../common/errors.js';
import { RoutePaths } from '../../serving/route-paths.js';
import { discardBody } from '../../sources/discard-body.js';
import { UploadSettings } from '../upload-settings.js';
import { ResumableStore } from './resumable-store.js';
import { lengthRequired, ResumableUploads } from './resumable-uploads.js';
import { loadTus, storeFailed, tusStatusOf } from './tus-packages.js';
import {
  dropEmptyMetadata,
  offeredExtensions,
  refuseBadHeaders,
  setTusHeaders,
  SIGNED_ID,
  statusWhenFinished,
  TUS_VERSION,
} from './tus-protocol.js';
import { untilClosed } from './until-closed.js';

/** Carries an error of our own hooks through `@tus/server`, so that it is not taken for the store's. */
class HookError extends Error {}

export type TusRequest = IncomingMessage & { params: { id?: string } };

/** Speaks tus. `@tus/server` moves the bytes; a finished upload has left its store, and is answered from its row. */
@Injectable()
export class TusEndpoint implements OnModuleInit {
  /** The id of the upload that a POST has begun. */
  private readonly begun = new WeakMap<object, string>();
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

  answer(request: TusRequest, response: ServerResponse): Promise<void> {
    return untilClosed(response, this.dispatch(request, response));
  }

  private async dispatch(request: TusRequest, response: ServerResponse): Promise<void> {
    const { id } = request.params;
    setTusHeaders(response);
    dropEmptyMetadata(request);
    try {
      if (refuseBadHeaders(request, response)) return;
      if (request.method === 'OPTIONS') await this.describe(response);
      else if (id === undefined) await (await this.server()).handle(request, response);
      else await this.answerFor(await this.uploads.resume(request, id), request, response);
    } finally {
      // After a failed write, the reader of `@tus/server` would pause the body again and block the connection.
      request.removeAllListeners('data');
      discardBody(request);
    }
  }

  private async describe(response: ServerResponse): Promise<void> {
    const server = await this.server();
    const { headers, status } = await server.handleWeb(new Request('tus:/', { method: 'OPTIONS' }));
    const { directFileSize } = this.settings.limits;
    headers.set('Tus-Version', TUS_VERSION);
    headers.set('Tus-Extension', offeredExtensions(server.datastore.extensions));
    if (Number.isSafeInteger(directFileSize)) headers.set('Tus-Max-Size', String(directFileSize));
    response.setHeaders(headers).writeHead(status).end();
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
      new Request(`tus:/${upload.id}`, { method: 'HEAD', headers: { 'Tus-Resumable': TUS_VERSION } }),
    );
    const isFinished = head.ok
      ? head.headers.get('Upload-Offset') === String(upload.direct.size)
      : (await this.uploads.find(upload.id)).state !== 'pending';
    if (isFinished) return this.answerFinished(upload, request, response);
    if (head.status === 404) await this.store.confirmMissing(upload.id);
    // The store keeps metadata as text, which spoils binary values.
    if (head.ok && upload.direct.tusMetadata) head.headers.set('Upload-Metadata', upload.direct.tusMetadata);
    response.setHeaders(head.headers).writeHead(head.status).end();
  }

  private async answerFinished(
    { id, direct: { size, tusMetadata } }: DirectRow,
    request: IncomingMessage,
    response: ServerResponse,
  ): Promise<void> {
    if (request.method === 'DELETE')
      throw new ActiveBlobError('invalid_form', 'A finished upload cannot be cancelled.');
    const signedId = await this.uploads.finish(id);
    if (tusMetadata) response.setHeader('Upload-Metadata', tusMetadata);
    response.writeHead(statusWhenFinished(request, size), {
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
      onUploadCreate: async (request, upload) => {
        await this.uploads.begin(nodeRequestOf(request) as TusRequest, upload).catch(failHook);
        this.begun.set(request, upload.id);
        return {};
      },
      onUploadFinish: async (_request, { id }) => ({
        headers: { [SIGNED_ID]: await this.uploads.finish(id).catch(failHook) },
      }),
      onResponseError: (request, error) => this.handleError(request, error),
    });
  }

  /** A path keeps the client and its cookies off a CDN, but cannot serve behind a proxy that changes paths. */
  private locationOf(id: string): string {
    const path = this.paths.of(`resumable/${id}`, RequestMethod.PATCH);
    const url = this.paths.url(`resumable/${id}`, RequestMethod.PATCH);
    return url === path || new URL(url).pathname === path ? path : url;
  }

  /** What this throws goes to the app's exception filters. tus answers the client's own mistakes. */
  private async handleError(request: object, error: unknown): Promise<undefined> {
    if (error instanceof HookError) throw error.cause;
    const status = tusStatusOf(error) ?? 500;
    const patchedId = nodeRequestOf(request)?.params.id;
    if (status === 404 && patchedId) await this.store.confirmMissing(patchedId);
    if (status < 500) return;
    // An extension that is off. Clients would retry a 5xx.
    if (status === 501) throw lengthRequired();
    // The client has not learnt the URL of this upload, so it cannot go on with it.
    const begunId = this.begun.get(request);
    if (begunId) await this.uploads.discard(begunId);
    throw storeFailed(begunId ? 'create a resumable upload' : 'go on with a resumable upload', error);
  }
}

function failHook(cause: unknown): never {
  throw new HookError('A hook failed.', { cause });
}

function nodeRequestOf(request: object): TusRequest | undefined {
  return (request as { runtime?: { node?: { req: TusRequest } } }).runtime?.node?.req;
}
