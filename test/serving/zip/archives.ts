import { Controller, Get, Req, Res } from '@nestjs/common';
import { BlobService, type ReadableFile, type ZipOptions } from 'nestjs-activeblob';
import type { TestApp } from '../../support/app.js';

@Controller()
export class ArchiveController {
  files: ReadableFile[] = [];
  options?: ZipOptions;

  constructor(private readonly blobs: BlobService) {}

  @Get('archive')
  async archive(@Req() request, @Res() response) {
    await this.blobs.serveZip(this.files, request, response, this.options);
  }
}

export function fetchZip(app: TestApp, files: ReadableFile[], init?: RequestInit, options?: ZipOptions) {
  Object.assign(app.app.get(ArchiveController), { files, options });
  return app.fetch('/archive', init);
}
