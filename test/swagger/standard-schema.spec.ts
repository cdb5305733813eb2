import { expect, test } from '@jest/globals';
import { Body, Controller, Post, UseInterceptors } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { BlobInterceptor } from 'nestjs-activeblob';
import { ApiBlobForm } from 'nestjs-activeblob/swagger';
import { documentOf, formOf } from './document.js';

test("a body with Nest 12's Standard Schema gets the pickers", async () => {
  const describe = () => ({ type: 'object', properties: { title: { type: 'string' } }, required: ['title'] });
  const schema = {
    '~standard': {
      version: 1 as const,
      vendor: 'test',
      validate: (value: unknown) => ({ value }),
      jsonSchema: { input: describe, output: describe },
    },
  };
  @Controller()
  class NotesController {
    @Post('notes')
    @ApiBlobForm()
    @UseInterceptors(BlobInterceptor('file'))
    create(@Body({ schema }) body: unknown) {
      return body;
    }
  }

  const module = await Test.createTestingModule({ controllers: [NotesController] }).compile();
  const document = documentOf(module.createNestApplication());
  expect(Object.keys(formOf(document, '/notes').properties)).toEqual(['title', 'file']);
  expect(formOf(document, '/notes').required).toEqual(['title']);
  expect(Object.keys(document.paths['/notes'].post.requestBody)).toEqual(['required', 'content']);
});
