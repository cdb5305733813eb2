import { posix } from 'node:path';
import { resolveLink, type ZipPackage } from '../zip-package.js';

interface Relationship {
  id: string;
  /** The last word of the type's URL, which is the same in strict and transitional files. */
  type: string;
  part: string;
}

type Statistics = Record<'Pages' | 'Characters' | 'Slides', number>;

/** The links from a part to other parts. Without `part`, those of the package itself. */
export async function relationshipsOf(zip: ZipPackage, part = ''): Promise<Relationship[]> {
  const name = posix.join(posix.dirname(part), '_rels', `${posix.basename(part)}.rels`);
  return (await zip.elements(name, 'Relationship'))
    .filter(({ TargetMode }) => TargetMode !== 'External')
    .map(({ Id = '', Type = '', Target = '' }) => ({
      id: Id,
      type: posix.basename(Type),
      part: resolveLink(part, Target),
    }));
}

export async function mainPart(zip: ZipPackage): Promise<string> {
  const [part] = await partsOfType(zip, 'officeDocument');
  if (part === undefined || !zip.has(part)) throw new Error('its main part is missing');
  return part;
}

export function thumbnailParts(zip: ZipPackage): Promise<string[]> {
  return partsOfType(zip, 'thumbnail');
}

/** The statistics that Office writes when it saves. A number that is not stated is `NaN`. */
export async function statisticsOf(zip: ZipPackage): Promise<Statistics> {
  const [part = 'docProps/app.xml'] = await partsOfType(zip, 'extended-properties');
  const statistics = { Pages: NaN, Characters: NaN, Slides: NaN };
  await zip.visit(part, {
    text(text, parents) {
      const name = parents.length === 2 && parents[1];
      if (name === 'Pages' || name === 'Characters' || name === 'Slides')
        statistics[name] = Number.parseInt(text, 10);
    },
  });
  return statistics;
}

async function partsOfType(zip: ZipPackage, wanted: string): Promise<string[]> {
  return (await relationshipsOf(zip)).filter(({ type }) => type === wanted).map(({ part }) => part);
}
