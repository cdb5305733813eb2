import { readFile } from 'node:fs/promises';
import { expect, test } from '@jest/globals';
import { Injectable, Module, Scope } from '@nestjs/common';
import { type BlobFile, BlobProcessor, type PreviewOptions, type Processor } from 'nestjs-activeblob';
import { createApp, useApp } from '../support/app.js';
import { text } from '../support/files.js';
import { flat, look, quadrants, UPRIGHT } from '../support/pictures.js';
import { pictureOf } from '../support/variants.js';

declare module 'nestjs-activeblob' {
  interface BlobTypes {
    swatch: { color: string };
  }
}

@Injectable()
class Painter {
  paint(color: string) {
    return flat(color, 60, 30).png().toBuffer();
  }
}

@BlobProcessor({ type: 'swatch', contentTypes: ['text/css'] })
class SwatchProcessor implements Processor {
  constructor(private readonly painter: Painter) {}

  async analyze({ path }: BlobFile) {
    return { color: /color: (\w+)/.exec(await readFile(path, 'utf8'))?.[1] };
  }

  canPreview({ metadata }: { metadata: { color?: unknown } }) {
    return metadata.color !== undefined || 'It names no colour.';
  }

  preview(_file: BlobFile, { metadata }: PreviewOptions) {
    return this.painter.paint(metadata.color as string);
  }
}

@BlobProcessor({ type: 'text', contentTypes: ['text/*'] })
class TextProcessor {
  analyze = ({ size }: BlobFile) => ({ size });
}

@BlobProcessor({ type: 'other', contentTypes: ['*/*'] })
class CatchAllProcessor {
  analyze = () => ({});
}

@BlobProcessor({ type: 'image', contentTypes: ['IMAGE/JPG'] })
class PhotoProcessor {
  analyze = () => ({ camera: 'ours' });
}

@BlobProcessor({ type: 'document', contentTypes: ['application/pdf'] })
class DocumentProcessor {
  analyze = () => ({ ours: true });
}

@Module({
  providers: [Painter, CatchAllProcessor, TextProcessor, SwatchProcessor, PhotoProcessor, DocumentProcessor],
})
class OwnModule {}

const app = useApp({ imports: [OwnModule] });

test("a provider of the app's own module adds a type, with metadata and a preview", async () => {
  const blob = await app.blobs.create(text('theme.css', 'p { color: blue }'));
  expect(blob.is('swatch') && blob.metadata.color).toBe('blue');
  const picture = await look(await app.blobs.download(blob.preview({ resizeToLimit: [20, 20] })));
  expect(picture.size).toEqual([20, 10]);
  expect(picture.color(0.5, 0.5)).toBe('blue');

  const plain = await app.blobs.create(text('plain.css', 'p { margin: 0 }'));
  expect(plain.representable).toBe(false);
  expect(() => plain.preview()).toThrow('It names no colour.');
});

test("the most specific type wins, and on a tie the app's provider", async () => {
  const sources = [
    text(),
    { data: Buffer.alloc(9) },
    { data: await quadrants().png().toBuffer() },
    text('a.pdf', '%PDF-1.4\n1 0 obj'),
  ];
  const blobs = await Promise.all(sources.map((source) => app.blobs.create(source)));
  expect(blobs.map(({ type }) => type)).toEqual(['text', 'other', 'image', 'document']);
});

test('one that only analyses leaves the variants to the built-in one', async () => {
  const { blob, corners } = await pictureOf(app, await quadrants().jpeg().toBuffer());
  expect(blob.metadata).toEqual({ camera: 'ours' });
  expect(corners).toEqual(UPRIGHT);
});

test('a processor that cannot work stops start-up', async () => {
  expect(() => BlobProcessor({ type: 'a', contentTypes: ['csv'] })(TextProcessor)).toThrow(
    '@BlobProcessor on TextProcessor: "contentTypes.0" is wrong',
  );
  const providers = [{ provide: TextProcessor, useClass: TextProcessor, scope: Scope.REQUEST }];
  await expect(createApp({ providers })).rejects.toThrow('must have the default scope');
});
