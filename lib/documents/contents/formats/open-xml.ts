import { posix } from 'node:path';
import { resolveLink, type ZipPackage } from '../zip-package.js';

interface Relationship {
  id: string;
  /** The last word of the type's URL, which is the same in strict and transitional files. */
  type: string;
  part: string;
}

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

/** A number from the statistics that Office writes when it saves. It is `NaN` if it is not stated. */
export async function statistic(zip: ZipPackage, name: 'Pages' | 'Characters' | 'Slides'): Promise<number> {
  const [part = 'docProps/app.xml'] = await partsOfType(zip, 'extended-properties');
  let value = NaN;
  await zip.visit(part, {
    text(text, parents) {
      if (parents.length === 2 && parents[1] === name) value = Number.parseInt(text, 10);
    },
  });
  return value;
}

async function partsOfType(zip: ZipPackage, wanted: string): Promise<string[]> {
  return (await relationshipsOf(zip)).filter(({ type }) => type === wanted).map(({ part }) => part);
}
