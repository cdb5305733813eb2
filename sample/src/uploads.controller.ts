import { Controller, Post, UseInterceptors } from '@nestjs/common';
import { BlobInterceptor, type BlobUpload, type BlobUploadJson, UploadedBlob } from 'nestjs-activeblob';

@Controller('uploads')
export class UploadsController {
  /** Stores a file without attaching it. The answer's `signedId` attaches it later. */
  @Post()
  @UseInterceptors(BlobInterceptor('file'))
  create(@UploadedBlob() file: BlobUpload): BlobUploadJson & { thumbnailUrl?: string } {
    const thumbnail = file.representable ? file.representation({ resizeToLimit: [320, 320] }) : undefined;
    return { ...file.toJSON(), thumbnailUrl: thumbnail?.url() };
  }
}
