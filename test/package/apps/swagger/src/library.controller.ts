import { Controller, Get, Post, UseInterceptors } from '@nestjs/common';
import { ApiCreatedResponse, ApiOkResponse } from '@nestjs/swagger';
import { Attachment, BlobInterceptor, BlobUpload, StoredBlob, UploadedBlob } from 'nestjs-activeblob';
import { ShelfDto } from './library.dto.js';

/** Only its types matter. The plugin ignores a return type from any package, so those need a decorator. */
@Controller('library')
export class LibraryController {
  @Post('upload')
  @ApiCreatedResponse({ type: BlobUpload })
  @UseInterceptors(BlobInterceptor('file'))
  upload(@UploadedBlob() file: BlobUpload): BlobUpload {
    return file;
  }

  @Post('blob')
  @ApiCreatedResponse({ type: StoredBlob })
  @UseInterceptors(BlobInterceptor('file'))
  async blob(@UploadedBlob() file: BlobUpload): Promise<StoredBlob> {
    return file.blob;
  }

  @Get('attachments')
  @ApiOkResponse({ type: [Attachment] })
  attachments(): Attachment[] {
    return [];
  }

  @Get('shelves')
  shelves(): ShelfDto[] {
    return [];
  }
}
