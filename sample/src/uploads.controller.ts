import { Controller, Post, UseInterceptors } from '@nestjs/common';
import { ApiCreatedResponse, ApiExtraModels, getSchemaPath } from '@nestjs/swagger';
import { BlobInterceptor, BlobUpload, type BlobUploadJson, UploadedBlob } from 'nestjs-activeblob';
import { ApiBlobForm } from 'nestjs-activeblob/swagger';

const THUMBNAIL = { type: 'object', properties: { thumbnailUrl: { type: 'string' } } };

@Controller('uploads')
export class UploadsController {
  /** Stores a file without attaching it. The answer's `signedId` attaches it later. */
  @Post()
  @UseInterceptors(BlobInterceptor('file'))
  @ApiBlobForm()
  @ApiExtraModels(BlobUpload)
  @ApiCreatedResponse({ schema: { allOf: [{ $ref: getSchemaPath(BlobUpload) }, THUMBNAIL] } })
  create(@UploadedBlob() file: BlobUpload): BlobUploadJson & { thumbnailUrl?: string } {
    const thumbnail = file.representable ? file.representation({ resizeToLimit: [320, 320] }) : undefined;
    return { ...file.toJSON(), thumbnailUrl: thumbnail?.url() };
  }
}
