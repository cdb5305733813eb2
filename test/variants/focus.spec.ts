import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { expect, test } from '@jest/globals';
import { type Attachment, HasManyBlobs, type Transform } from 'nestjs-activeblob';
import { fakeAttachment } from 'nestjs-activeblob/testing';
import sharp from 'sharp';
import { useApp } from '../support/app.js';
import { bodyOf } from '../support/http.js';
import { flat, look } from '../support/pictures.js';

const SQUARE = { resizeToFill: [20, 20], gravity: 'focus' } as const;

@Entity()
class Album {
  @PrimaryKey({ type: 'integer' })
  id!: number;

  @HasManyBlobs({ variants: { square: { ...SQUARE, preprocessed: true } } })
  photos?: Attachment[];
}

const app = useApp({ entities: [Album] });

/** The middle of the red spot. */
const FOCUS = { x: 0.7, y: 0.4 };
const spotted = await flat('blue', 400, 100)
  .composite([{ input: await flat('red', 16, 16).png().toBuffer(), left: 272, top: 32 }])
  .png()
  .toBuffer();

async function saveAlbum(data: Buffer, ...focuses: unknown[]) {
  const em = app.em();
  const album = em.create(Album, {});
  const files = focuses.map((_, at) => ({ data, filename: `${at}.png` }));
  await app.attachments.attach(album, 'photos', files);
  for (const [at, focus] of focuses.entries()) album.photos![at].metadata = { focus };
  await em.flush();
  await app.jobsDone();
  return { em, photos: album.photos! };
}

const fetched = async (url: string) => look(await bodyOf(app.fetch(url)));

test.each<[string, Transform, [number, number]]>([
  ['nothing else', {}, [0.5, 0.4]],
  ['a flop', { flop: true }, [0.5, 0.4]],
  ['a flip', { flip: true }, [0.5, 0.6]],
  ['a quarter turn', { rotate: 90 }, [0.6, 0.5]],
  ['a flip and three quarter turns', { flip: true, rotate: 270 }, [0.6, 0.5]],
  ['a flop and a quarter turn', { flop: true, rotate: 90 }, [0.6, 0.5]],
  ['a slight turn', { rotate: 10 }, [0.5, 0.52]],
  ['a crop', { crop: { left: 200, top: 20, width: 200, height: 40 } }, [0.5, 0.5]],
  ['a crop that ends near it', { crop: { left: 0, top: 0, width: 300, height: 100 } }, [0.8, 0.4]],
])('the focus is as near to the middle as it can be, with %s', async (_name, transform, [x, y]) => {
  const { photos } = await saveAlbum(spotted, FOCUS);
  const picture = await fetched(photos[0].variant({ ...SQUARE, resizeToFill: [50, 50], ...transform }).url());
  expect(picture.size).toEqual([50, 50]);
  expect(picture.color(x, y)).toBe('red');
});

test('the focus is a point of the upright picture', async () => {
  const sideways = await sharp(spotted).rotate(270).withMetadata({ orientation: 6 }).jpeg().toBuffer();
  const { photos } = await saveAlbum(sideways, FOCUS);
  const picture = await fetched(photos[0].variant({ ...SQUARE, resizeToFill: [60, 50] }).url());
  expect(picture.size).toEqual([60, 50]);
  expect(picture.color(0.5, 0.4)).toBe('red');
});

test('every frame of an animation keeps the focus', async () => {
  const frames = [await flat('white', 400, 100).png().toBuffer(), spotted];
  const { photos } = await saveAlbum(
    await sharp(frames, { join: { animated: true } })
      .gif()
      .toBuffer(),
    FOCUS,
  );
  const second = await look(
    await app.blobs.download(photos[0].variant({ ...SQUARE, resizeToFill: [50, 50] })),
    1,
  );
  expect(second.size).toEqual([50, 50]);
  expect(second.color(0.5, 0.4)).toBe('red');
});

test('a preview and the candidates of a srcset keep the focus', async () => {
  const { photos } = await saveAlbum(spotted, FOCUS);
  const [url] = photos[0].srcset({ widths: [50], variant: 'square' }).split(' ');
  expect((await fetched(url)).color(0.5, 0.4)).toBe('red');
  const video = fakeAttachment({ filename: 'a.mp4', metadata: { focus: FOCUS } });
  expect(video.preview(SQUARE).transform.focus).toEqual(FOCUS);
});

test('attachments of one blob each keep their own focus, and a new focus gives a new URL', async () => {
  const { em, photos } = await saveAlbum(spotted, FOCUS, { x: 0, y: 1 });
  const [first, second] = photos.map((photo) => photo.toJSON().variants.square);
  expect(photos[1].blob.id).toBe(photos[0].blob.id);
  expect((await fetched(first)).color(0.5, 0.4)).toBe('red');
  expect((await fetched(second)).color(0.5, 0.4)).toBe('blue');

  photos[1].metadata.focus = FOCUS;
  await em.flush();
  const changed = photos[1].toJSON().variants.square;
  expect(changed).not.toBe(second);
  expect((await fetched(changed)).color(0.5, 0.4)).toBe('red');
});

test("jobs and upkeep make the variant for the attachment's focus", async () => {
  const { photos } = await saveAlbum(spotted, { x: 0.123, y: 0.9 });
  expect(await app.blobs.isProcessed(photos[0].variant('square'))).toBe(true);
  await app.blobs.dropVariants({ olderThan: 0 });
  expect(await app.blobs.isProcessed(photos[0].variant('square'))).toBe(false);
  await app.blobs.makeVariants();
  expect(await app.blobs.isProcessed(photos[0].variant('square'))).toBe(true);
});

test.each([
  [undefined],
  [null],
  ['left'],
  [[0.1, 0.2]],
  [{ x: 0.1 }],
  [{ x: 70, y: 40 }],
  [{ x: NaN, y: '1' }],
])('the focus %j keeps the centre', (focus) => {
  const photo = fakeAttachment({ entity: Album, slot: 'photos', metadata: { focus } });
  expect(photo.toJSON().variants.square).toBe(photo.variant({ resizeToFill: [20, 20] }).url());
});

test('a focus is refused where it would have no effect', () => {
  const photo = fakeAttachment();
  expect(() => photo.variant({ resizeAndPad: [9, 9], gravity: 'focus' })).toThrow('only with resizeToFill');
  expect(() => photo.variant({ resizeToFill: [9, 9], focus: FOCUS })).toThrow("needs gravity: 'focus'");
});
