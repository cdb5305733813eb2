import { hash, randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { EntityManager } from '@mikro-orm/postgresql';
import {
  Body,
  Controller,
  type ExecutionContext,
  Param,
  Post as HttpPost,
  UseInterceptors,
} from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import {
  type ActiveBlobOptions,
  activeBlobScopeEntities,
  AttachmentService,
  BlobInterceptor,
  BlobService,
  BlobUpload,
  UploadedBlob,
} from 'nestjs-activeblob';
import type { AppSetup, TestApp } from '../../support/app.js';
import { Post } from '../../support/entities.js';
import { answerOf } from '../../support/http.js';

type TenantRequest = IncomingMessage & { user?: { tenantId?: string } };

@Controller()
class TenantController {
  constructor(
    private readonly em: EntityManager,
    private readonly blobs: BlobService,
    private readonly attachments: AttachmentService,
  ) {}

  @HttpPost('form')
  @UseInterceptors(BlobInterceptor('file'))
  form(@UploadedBlob() file: BlobUpload) {
    return file;
  }

  @HttpPost('posts')
  @UseInterceptors(BlobInterceptor('file'))
  post(@UploadedBlob() file: BlobUpload) {
    return this.save(file);
  }

  @HttpPost('create')
  create(@Body('content') content: string) {
    return this.blobs.create({ data: Buffer.from(content) });
  }

  @HttpPost('bytes')
  bytes(@Body('content') content: string) {
    return this.save({ data: Buffer.from(content) });
  }

  @HttpPost('attach')
  attach(@Body('signedId') signedId: string) {
    return this.save(signedId);
  }

  @HttpPost('share/:id')
  async share(@Param('id') id: string) {
    return this.save((await this.attachments.load(await this.em.findOneOrFail(Post, Number(id)))).cover);
  }

  @HttpPost('find')
  async find(@Body('sha1') sha1: string) {
    return { blobId: (await this.blobs.findBySha1(sha1))?.id };
  }

  private async save(file: Parameters<AttachmentService['attach']>[2]) {
    const post = this.em.create(Post, { title: 'Of a tenant' });
    await this.attachments.attach(post, 'cover', file);
    await this.em.flush();
    return { postId: post.id, ...post.cover!.toJSON() };
  }
}

/** An app whose guard takes the tenant from a header. */
export function tenantApp(options: ActiveBlobOptions = {}, providers: AppSetup['providers'] = []): AppSetup {
  const guard = {
    canActivate(context: ExecutionContext) {
      const request = context.switchToHttp().getRequest<TenantRequest>();
      request.user = { tenantId: request.headers['x-tenant'] as string | undefined };
      return true;
    },
  };
  return {
    entities: activeBlobScopeEntities,
    controllers: [TenantController],
    providers: [{ provide: APP_GUARD, useValue: guard }, ...providers],
    options: {
      scope: async ({ request }: { request?: TenantRequest }) => request?.user?.tenantId,
      directUploads: { authorize: () => true, resumable: true },
      ...options,
    },
  };
}

export function fetchAs(app: TestApp, tenant: string | undefined, path: string, init: RequestInit) {
  const headers = new Headers(init.headers);
  if (tenant !== undefined) headers.set('x-tenant', tenant);
  return app.fetch(path, { ...init, headers });
}

export const sendAs = (...parameters: Parameters<typeof fetchAs>) => answerOf(fetchAs(...parameters));

export const fileOf = (size: number) => ({ data: randomBytes(size), filename: 'data.bin' });

export const declaration = (content: string) => ({
  blob: {
    filename: 'a.txt',
    content_type: 'text/plain',
    byte_size: content.length,
    checksum: hash('md5', content, 'base64'),
  },
});

export const tusCreation = (size: number): RequestInit => ({
  method: 'POST',
  headers: { 'Tus-Resumable': '1.0.0', 'Upload-Length': String(size) },
});

export const tusPatch = (content: string): RequestInit => ({
  method: 'PATCH',
  headers: {
    'Tus-Resumable': '1.0.0',
    'Upload-Offset': '0',
    'Content-Type': 'application/offset+octet-stream',
  },
  body: content,
});
