import { beforeAll, expect, test } from '@jest/globals';
import { Controller, Post, type Type } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { ApiBlobForm } from 'nestjs-activeblob/swagger';
import { documentOf, formOf, refTo } from './document.js';
import { FormsController, ScansController } from './forms.controller.js';

const FILE = { type: 'string', format: 'binary' };

async function describeControllers(...controllers: Type[]) {
  const module = await Test.createTestingModule({ controllers }).compile();
  return documentOf(module.createNestApplication());
}

let document;
beforeAll(async () => {
  document = await describeControllers(FormsController, ScansController);
});

test("a form has the DTO's own and inherited fields, and then a picker for each file field", () => {
  const { properties } = formOf(document, '/forms/album');
  expect(Object.keys(properties)).toEqual(['title', 'tags[]', 'photo', 'cover', 'files']);
  expect(properties.title).toEqual({ type: 'string', minLength: 2 });
  expect(properties['tags[]']).toMatchObject({ type: 'array', items: { type: 'string' } });
  expect(properties.cover).toMatchObject(FILE);
  expect(properties.files).toMatchObject({ type: 'array', items: FILE, maxItems: 3 });
});

test('a picker is required only if the handler requires its file', () => {
  expect(formOf(document, '/forms/album').required).toEqual(['title', 'photo']);
  expect(formOf(document, '/forms/named/{id}', 'put').required).toEqual(['file']);
  expect(formOf(document, '/forms/folder', 'put').required).not.toContain('file');
});

test("a picker's description has the rules of its slot and of its field", () => {
  const { photo, files } = formOf(document, '/forms/album').properties;
  expect(photo.description).toBe(
    'A file, or the signed id of an upload. Types: `image/*`. Size: at most 1 MiB.',
  );
  expect(files.description).toBe(
    'Files, or the signed ids of uploads. Size: 1 B to 2 MiB. Image width: at least 10 pixels. ' +
      'Image height: at most 900 pixels. Files: at most 3.',
  );
});

test('a list of rows is shown as its first row', () => {
  const { properties, required } = formOf(document, '/forms/expenses');
  expect(Object.keys(properties)).toEqual(['rows[0][amount]', 'rows[0][scan]']);
  expect(required).toEqual(['rows[0][amount]']);
  expect(properties['rows[0][scan]'].description).toContain('`rows[][scan]`');
});

test("the controller's interceptor counts too", () => {
  expect(formOf(document, '/scans').properties).toMatchObject({ 'scans[key]': { items: FILE } });
});

test("a field of @Body('name') is in the form, and the route keeps its other parameters", () => {
  expect(formOf(document, '/forms/named/{id}', 'put').properties.note).toEqual({ type: 'string' });
  expect(document.paths['/forms/named/{id}'].put.parameters).toMatchObject([{ name: 'id', in: 'path' }]);
});

test('the DTO of an @ApiBody() gives the text fields, without those that a form cannot send', () => {
  const { properties } = formOf(document, '/forms/folder', 'put');
  expect(Object.keys(properties)).toEqual([
    'folder_name',
    'access',
    'parent[folder_name]',
    'parent[access]',
    'file',
  ]);
  expect(properties.access).toMatchObject({ allOf: [refTo('Access')] });
  expect(properties.file).toEqual({ ...FILE, description: expect.any(String) });
  expect(document.paths['/forms/folder'].put.requestBody.description).toBe('A folder.');
});

test('the schema of an @ApiBody() gets the pickers', () => {
  expect(formOf(document, '/forms/schema')).toMatchObject({
    properties: { note: { type: 'string' }, file: FILE },
    required: ['note', 'file'],
  });
});

test("a request body has no keys but OpenAPI's, which generators check", () => {
  expect(Object.keys(document.paths['/forms/expenses'].post.requestBody)).toEqual(['required', 'content']);
  expect(Object.keys(document.paths['/forms/schema'].post.requestBody)).toEqual(['required', 'content']);
});

test('a route lists the errors of an upload beside its own status', () => {
  const { responses } = document.paths['/forms/album'].post;
  expect(Object.keys(responses)).toEqual(['201', '400', '413', '415', '422']);
  expect(responses[415].content['application/json'].schema).toEqual(refTo('ActiveBlobError'));
  expect(document.paths['/forms/named/{id}'].put.responses).toHaveProperty('202');
});

test('responses that the app describes stay as they are', () => {
  const { responses } = document.paths['/forms/folder'].put;
  expect(responses[200].content['application/json'].schema).toEqual(refTo('BlobUpload'));
  expect(responses[413]).toEqual({ description: 'Ask for more space.' });
});

test('a second document is like the first', async () => {
  expect(await describeControllers(FormsController, ScansController)).toEqual(document);
});

test('a route without a blob interceptor is an error that names it', async () => {
  @Controller()
  class BareController {
    @Post()
    @ApiBlobForm()
    create() {}
  }
  await expect(describeControllers(BareController)).rejects.toThrow(
    'BareController.create has @ApiBlobForm(), so it needs @UseInterceptors(',
  );
});
