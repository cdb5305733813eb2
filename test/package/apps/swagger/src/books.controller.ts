import { Body, Controller, Post, UseInterceptors } from '@nestjs/common';
import { BlobInterceptor, BlobUpload, UploadedBlob } from 'nestjs-activeblob';
import { ApiBlobForm } from 'nestjs-activeblob/swagger';
import { BookDto } from './library.dto.js';
import { Post as PostEntity } from './post.entity.js';

// The plugin of Swagger 11 gives the status 201 only to a decorator that is named `Post`.
@Controller('books')
export class BooksController {
  @Post()
  @ApiBlobForm()
  @UseInterceptors(BlobInterceptor('cover', { entity: PostEntity }))
  create(@Body() _book: BookDto, @UploadedBlob() cover: BlobUpload): BlobUpload {
    return cover;
  }
}
