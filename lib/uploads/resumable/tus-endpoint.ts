import type { IncomingMessage, ServerResponse } from 'node:http';
import { Injectable, type OnModuleInit, RequestMethod } from '@nestjs/common';
import type { Locker, Server } from '@tus/server';
import type { DirectRow } from '../../blobs/direct/upload.queries.js';
import { ObjectIds } from '../../blobs/object-ids.js';
import { ActiveBlobError } from '../../common/errors.js';
import {
  nodeRequestOf,
  type PlatformRequest,
  type PlatformResponse,
  takeNodeResponse,
} from '../../http/platform.js';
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

/** Wraps an error from our own hooks, so that `handleError` can tell it from an error of the store. */
class HookError extends Error {}

export type TusRequest = PlatformRequest & { params: { id?: string } };

/**
 * Implements the tus protocol. `@tus/server` transfers the bytes. A finished upload is no longer in the tus store,
 * so this class answers for it from its row.
 */
@Injectable()
export class TusEndpoint implements OnModuleInit {
  /** Maps a POST request to the id of the upload that it created. */
  private readonly begun = new WeakMap<object, string>();
  /** Maps Node's request to the one that the app's guards have seen. */
  private readonly routed = new WeakMap<IncomingMessage, TusRequest>();
  private created?: Promise<Server>;

  constructor(
    private readonly settings: UploadSettings,
    private readonly paths: RoutePaths,
    private readonly store: ResumableStore,
    private readonly uploads: ResumableUploads,
    private readonly ids: ObjectIds,
  ) {}

  /** Creates the server early, so that a missing package fails at start-up and not at the first upload. */
  async onModuleInit(): Promise<void> {
    if (this.settings.directUploads?.resumable) await this.server();
  }

  answer(request: TusRequest, reply: PlatformResponse): Promise<void> {
    const response = takeNodeResponse(reply);
    return untilClosed(response, this.dispatch(request, response));
  }

  private async dispatch(routed: TusRequest, response: ServerResponse): Promise<void> {
    const { id } = routed.params;
    const request = nodeRequestOf(routed);
    this.routed.set(request, routed);
    setTusHeaders(response);
    dropEmptyMetadata(request);
    try {
      if (refuseBadHeaders(request, response)) return;
      if (request.method === 'OPTIONS') await this.describe(response);
      else if (id === undefined) await (await this.server()).handle(request, response);
      else await this.answerFor(await this.uploads.resume(routed, id), request, response);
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
    response.writeHead(status, Object.fromEntries(headers)).end();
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

    // All bytes may have arrived although the last PATCH did not finish the upload. We therefore inspect the
    // response of `@tus/server` before we send it.
    const head = await server.handleWeb(
      new Request(`tus:/${upload.id}`, { method: 'HEAD', headers: { 'Tus-Resumable': TUS_VERSION } }),
    );
    const isFinished = head.ok
      ? head.headers.get('Upload-Offset') === String(upload.direct.size)
      : (await this.uploads.find(upload.id)).state !== 'pending';
    if (isFinished) return this.answerFinished(upload, request, response);
    if (head.status === 404) await this.store.confirmMissing(upload.id);
    // The store keeps metadata as text, which corrupts binary values.
    if (head.ok && upload.direct.tusMetadata) head.headers.set('Upload-Metadata', upload.direct.tusMetadata);
    response.writeHead(head.status, Object.fromEntries(head.headers)).end();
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
      // The app decides which origins CORS allows.
      allowedOrigins: [],
      exposedHeaders: [SIGNED_ID],
      namingFunction: () => this.ids.create(),
      generateUrl: (_request, { id }) => this.locationOf(id),
      // The id comes from the route, so that tus writes to the same upload that was authorised.
      getFileIdFromRequest: (request, last) => this.routedRequestOf(request)?.params.id ?? last,
      onUploadCreate: async (request, upload) => {
        await this.uploads.begin(this.routedRequestOf(request) as TusRequest, upload).catch(failHook);
        this.begun.set(request, upload.id);
        return {};
      },
      onUploadFinish: async (_request, { id }) => ({
        headers: { [SIGNED_ID]: await this.uploads.finish(id).catch(failHook) },
      }),
      onResponseError: (request, error) => this.handleError(request, error),
    });
  }

  /** Takes the web request that `@tus/server` gives to its hooks. */
  private routedRequestOf(request: object): TusRequest | undefined {
    const node = (request as { runtime?: { node?: { req: IncomingMessage } } }).runtime?.node;
    return node && this.routed.get(node.req);
  }

  /**
   * Prefers a path to a full URL, so that the client does not send its requests and cookies to a CDN. Behind a
   * proxy that rewrites paths, only the full URL works.
   */
  private locationOf(id: string): string {
    const path = this.paths.of(`resumable/${id}`, RequestMethod.PATCH);
    const url = this.paths.url(`resumable/${id}`, RequestMethod.PATCH);
    return url === path || new URL(url).pathname === path ? path : url;
  }

  /** Errors thrown here reach the app's exception filters. For a client error it returns, and tus responds. */
  private async handleError(request: object, error: unknown): Promise<undefined> {
    if (error instanceof HookError) throw error.cause;
    const status = tusStatusOf(error) ?? 500;
    const patchedId = this.routedRequestOf(request)?.params.id;
    if (status === 404 && patchedId) await this.store.confirmMissing(patchedId);
    if (status < 500) return;
    // tus answers 501 for a disabled extension. We send a 400, because clients retry after a 5xx.
    if (status === 501) throw lengthRequired();
    // The client has not received the URL of this upload, so it cannot resume it.
    const begunId = this.begun.get(request);
    if (begunId) await this.uploads.discard(begunId);
    throw storeFailed(begunId ? 'create a resumable upload' : 'continue a resumable upload', error);
  }
}

function failHook(cause: unknown): never {
  throw new HookError('A hook failed.', { cause });
}
