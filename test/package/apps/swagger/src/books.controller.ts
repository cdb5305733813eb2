import { Body, Controller, Post as HttpPost, UseInterceptors } from '@nestjs/common';
import { BlobInterceptor, BlobUpload, UploadedBlob } from 'nestjs-activeblob';
import { ApiBlobForm } from 'nestjs-activeblob/swagger';
import { BookDto } from './library.dto.js';
import { Post } from './post.entity.js';

@Controller('books')
export class BooksController {
  @HttpPost()
  @ApiBlobForm()
  @UseInterceptors(BlobInterceptor('cover', { entity: Post }))
  create(@Body() _book: BookDto, @UploadedBlob() cover: BlobUpload): BlobUpload {
    return cover;
  }
}
