import { expect, jest, test } from '@jest/globals';
import { Controller, Post, UseInterceptors } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import {
  AttachmentService,
  BlobFieldsInterceptor,
  BlobInterceptor,
  BlobService,
  BlobsInterceptor,
  type BlobUpload,
  UploadedBlob,
} from 'nestjs-activeblob';
import { answerOf, form } from '../support/http.js';

@Controller()
class FilesController {
  constructor(
    readonly blobs: BlobService,
    readonly attachments: AttachmentService,
  ) {}

  @Post('one')
  @UseInterceptors(BlobInterceptor('file'))
  one(@UploadedBlob() upload: BlobUpload) {
    return upload;
  }

  @Post('many')
  @UseInterceptors(BlobsInterceptor('files'), BlobFieldsInterceptor(['cover']))
  many() {}
}

const blobs = { find: jest.fn() };
const builders = {
  'with the two services as providers': () =>
    Test.createTestingModule({
      controllers: [FilesController],
      providers: [
        { provide: BlobService, useValue: blobs },
        { provide: AttachmentService, useValue: {} },
      ],
    }),
  'with a mocker that knows the two services': () =>
    Test.createTestingModule({ controllers: [FilesController] }).useMocker((token) => {
      if (token === BlobService) return blobs;
      return token === AttachmentService ? {} : undefined;
    }),
  'with a mocker that mocks everything': () =>
    Test.createTestingModule({ controllers: [FilesController] }).useMocker(() => blobs),
};

test.each(Object.entries(builders))('a controller with interceptors compiles %s', async (_, build) => {
  const module = await build().compile();
  expect(module.get(FilesController).blobs).toBe(blobs);
});

test.each(Object.entries(builders))('a request %s logs that the module is missing', async (_, build) => {
  const error = jest.fn();
  const module = await build()
    .setLogger({ log() {}, warn() {}, error })
    .compile();
  const app = module.createNestApplication();
  await app.listen(0, '127.0.0.1');
  try {
    const file = { data: Buffer.from('Hello'), filename: 'hello.txt' };
    const url = `${await app.getUrl()}/one`;
    const { status, body } = await answerOf(fetch(url, form(['file', file])));
    expect(status).toBe(500);
    expect(body.code).toBe('misconfigured');
    expect(error.mock.calls[0][0]).toContain('must import ActiveBlobModule.forRoot()');
  } finally {
    await app.close();
  }
});
