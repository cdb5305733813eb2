/** One value that ExifTool has read. */
export interface Tag {
  /** The kind of metadata, such as `EXIF` or `XMP`. */
  kind: string;
  /** Where it is, such as `IFD0` or `XMP-dc`. */
  group: string;
  /** What it is about, such as `Location` or `Author`. */
  category: string;
  name: string;
  value: unknown;
}

/** Makes ExifTool print what `parseTags` reads. */
export const TAG_FORMAT = ['-json', '-n', '-duplicates', '-G:0:1:2'];

export function parseTags(json: string): Tag[] {
  const [values = {}] = JSON.parse(json) as Record<string, unknown>[];
  return Object.entries(values).flatMap(([key, value]) => {
    const [kind = '', group = '', category = '', name] = key.split(':');
    return name === undefined ? [] : [{ kind, group, category, name, value }];
  });
}

export function valueOf(tags: Tag[], name: string, group?: string): unknown {
  return tags.find((tag) => tag.name === name && (group === undefined || tag.group === group))?.value;
}
