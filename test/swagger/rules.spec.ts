import { expect, test } from '@jest/globals';
import { Controller, Post, UseInterceptors } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { BlobFieldsInterceptor } from 'nestjs-activeblob';
import { ApiBlobForm } from 'nestjs-activeblob/swagger';
import { documentOf, formOf } from './document.js';

@Controller()
class RulesController {
  @Post('entries')
  @ApiBlobForm()
  @UseInterceptors(
    BlobFieldsInterceptor([
      { name: 'files', aspectRatio: [0.5, 16 / 9], maxDuration: 300, maxPages: 20, maxTotalSize: '1GB' },
      { name: 'wide', aspectRatio: [1, Infinity] },
    ]),
  )
  create() {}
}

test('a picker describes the rules on aspect ratio, duration, pages and total size', async () => {
  const module = await Test.createTestingModule({ controllers: [RulesController] }).compile();
  const { files, wide } = formOf(documentOf(module.createNestApplication()), '/entries').properties;
  expect(files.description).toContain(
    'Width divided by height: 0.5 to 1.778. Duration: at most 300 s. Pages: at most 20. Total size: at most 1 GiB.',
  );
  expect(wide.description).toContain('Width divided by height: at least 1.');
});
