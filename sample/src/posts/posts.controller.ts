import type { IncomingMessage, ServerResponse } from 'node:http';
import { EntityManager } from '@mikro-orm/postgresql';
import {
  BadRequestException,
  Body,
  Controller,
  Delete,
  Get,
  HttpCode,
  NotFoundException,
  Param,
  Patch,
  Post as HttpPost,
  Redirect,
  Req,
  Res,
  UseInterceptors,
} from '@nestjs/common';
import { ApiCreatedResponse, ApiFoundResponse, ApiOkResponse, ApiProduces } from '@nestjs/swagger';
import {
  AttachmentService,
  BlobFieldsInterceptor,
  BlobService,
  type BlobUpload,
  type SyncItem,
  UploadedBlob,
  UploadedBlobs,
} from 'nestjs-activeblob';
import { ApiBlobForm } from 'nestjs-activeblob/swagger';
import { CreatePostDto, UpdatePostDto } from './post.dto.ts';
import { Post } from './post.entity.ts';

@Controller('posts')
export class PostsController {
  constructor(
    private readonly em: EntityManager,
    private readonly attachments: AttachmentService,
    private readonly blobs: BlobService,
  ) {}

  /** `cover` and `files` may be files or signed ids. If this throws, the uploaded files are removed again. */
  @HttpPost()
  @UseInterceptors(BlobFieldsInterceptor(['cover', 'files'], { entity: Post }))
  @ApiBlobForm()
  @ApiCreatedResponse({ type: Post })
  async create(
    @UploadedBlob('cover', { optional: true }) cover: BlobUpload | undefined,
    @UploadedBlobs('files') files: BlobUpload[],
    @Body() body?: CreatePostDto,
  ): Promise<Post> {
    const title = body?.title;
    // PostgreSQL cannot store a NUL character.
    if (typeof title !== 'string' || title.trim() === '' || title.includes('\0')) {
      throw new BadRequestException('"title" is required, as text.');
    }
    const post = this.em.create(Post, { title });
    await this.attachments.attach(post, 'cover', cover);
    await this.attachments.attach(post, 'files', files);
    await this.em.flush();
    return post;
  }

  @Get()
  @ApiOkResponse({ type: [Post] })
  async list(): Promise<Post[]> {
    return this.attachments.load(await this.em.findAll(Post, { orderBy: { id: 'desc' } }));
  }

  @Get(':id')
  @ApiOkResponse({ type: Post })
  async show(@Param('id') id: string): Promise<Post> {
    const post = /^\d{1,9}$/.test(id) ? await this.em.findOne(Post, Number(id)) : null;
    if (!post) throw new NotFoundException('There is no such post.');
    return this.attachments.load(post);
  }

  /** Keeps, renames and reorders `{ id }` items, adds `{ signedId }` items, and removes all other files. */
  @Patch(':id')
  @ApiOkResponse({ type: Post })
  async update(@Param('id') id: string, @Body() body?: UpdatePostDto): Promise<Post> {
    const files = body?.files;
    if (!Array.isArray(files)) throw new BadRequestException('"files" is required, as a list.');
    const post = await this.show(id);
    // `sync` checks each item itself.
    await this.attachments.sync(post, 'files', files as SyncItem[]);
    await this.em.flush();
    return post;
  }

  /** Also deletes the post's attachments. Their bytes are deleted too, unless another post shares them. */
  @Delete(':id')
  @HttpCode(204)
  async remove(@Param('id') id: string): Promise<void> {
    await this.em.remove(await this.show(id)).flush();
  }

  @Get(':id/archive')
  @ApiProduces('application/zip')
  @ApiOkResponse({
    description: "The post's files, in their order.",
    schema: { type: 'string', format: 'binary' },
  })
  async archive(
    @Param('id') id: string,
    @Req() request: IncomingMessage,
    @Res() response: ServerResponse,
  ): Promise<void> {
    const { title, files = [] } = await this.show(id);
    await this.blobs.serveZip(files, request, response, { filename: title });
  }

  @Get(':id/files/:fileId/download')
  @Redirect()
  @ApiFoundResponse({ description: 'Redirects to the file.' })
  async download(@Param('id') id: string, @Param('fileId') fileId: string): Promise<{ url: string }> {
    const file = (await this.show(id)).files?.find((attachment) => attachment.id === fileId);
    if (!file) throw new NotFoundException('The post has no such file.');
    return { url: file.url({ disposition: 'attachment', expiresIn: 300 }) };
  }
}
