import { EntityManager } from '@mikro-orm/postgresql';
import {
  Body,
  ConflictException,
  Controller,
  Delete,
  Get,
  Param,
  Post as HttpPost,
  Put,
  Query,
  UseInterceptors,
} from '@nestjs/common';
import {
  AttachmentService,
  BlobInterceptor,
  BlobsInterceptor,
  type BlobUpload,
  UploadedBlob,
  UploadedBlobs,
} from 'nestjs-activeblob';
import { Post } from './post.entity.js';

@Controller('posts')
export class PostsController {
  constructor(
    private readonly em: EntityManager,
    private readonly attachments: AttachmentService,
  ) {}

  @HttpPost()
  @UseInterceptors(BlobInterceptor('cover', { entity: Post }))
  async create(@Body('title') title: string, @UploadedBlob() cover: BlobUpload): Promise<Post> {
    const post = this.em.create(Post, { title, cover });
    await this.em.flush();
    return post;
  }

  @Get()
  listWithFiles(): Promise<Post[]> {
    return this.em.find(Post, this.attachments.whereAttached(Post, 'files'), { populate: ['cover'] });
  }

  @Get(':id')
  show(@Param('id') id: string): Promise<Post> {
    return this.em.findOneOrFail(Post, Number(id), { populate: ['cover', 'files'] });
  }

  @Get(':id/files/:fileId/thumbnail')
  async thumbnailUrl(@Param('id') id: string, @Param('fileId') fileId: string): Promise<string | undefined> {
    const { files = [] } = await this.show(id);
    return files
      .find((file) => file.id === fileId)
      ?.representation('thumb')
      .url();
  }

  @HttpPost(':id/files')
  @UseInterceptors(BlobsInterceptor('files', { entity: Post }))
  async append(@Param('id') id: string, @UploadedBlobs() files: BlobUpload[]): Promise<Post> {
    const post = await this.em.findOneOrFail(Post, Number(id));
    await this.attachments.attach(post, 'files', files);
    await this.em.flush();
    return post;
  }

  @Put(':id/cover')
  @UseInterceptors(BlobInterceptor('cover', { entity: Post }))
  replace(
    @Param('id') id: string,
    @UploadedBlob() cover: BlobUpload,
    @Query('fail') fail?: string,
  ): Promise<Post> {
    return this.em.transactional(async (em) => {
      const post = await em.findOneOrFail(Post, Number(id));
      await this.attachments.attach(post, 'cover', cover);
      await em.flush();
      if (fail) throw new ConflictException();
      return post;
    });
  }

  /** Attaches a file for each name in a savepoint of its own, and rolls back those named `undone.txt`. */
  @HttpPost(':id/savepoints')
  appendEach(@Param('id') id: string, @Body('names') names: string[]): Promise<Post> {
    return this.em.transactional(async (outer) => {
      const post = await outer.findOneOrFail(Post, Number(id));
      for (const filename of names) {
        const attach = async (): Promise<void> => {
          await this.attachments.attach(post, 'files', { data: Buffer.from(filename), filename });
          if (filename === 'undone.txt') throw new ConflictException();
        };
        await outer.transactional(attach).catch(() => undefined);
      }
      return post;
    });
  }

  /** Purges a file of a record whose manager is that of a savepoint which has rolled back. */
  @Delete(':id/files/:fileId')
  async purgeAfterSavepoint(@Param('id') id: string, @Param('fileId') fileId: string): Promise<void> {
    const post = await this.em.findOneOrFail(Post, Number(id));
    await this.em.begin();
    const undo = async (savepoint: EntityManager): Promise<void> => {
      await savepoint.transactional((inner) => inner.refresh(post));
      throw new ConflictException();
    };
    await this.em.transactional(undo).catch(() => undefined);
    await this.attachments.purge(post, 'files', fileId);
    await this.em.commit();
  }

  @Delete(':id')
  async remove(@Param('id') id: string): Promise<void> {
    await this.em.remove(await this.em.findOneOrFail(Post, Number(id))).flush();
  }
}
