import type { Attachment, BlobUpload, StoredBlob } from 'nestjs-activeblob';

export class ShelfDto {
  cover!: Attachment;
  uploads!: BlobUpload[];
  blob?: StoredBlob;
}

class AuthorDto {
  name!: string;
}

export class BookDto {
  title!: string;
  tags?: string[];
  author!: AuthorDto;
  size?: { pages: number };
  cover?: BlobUpload;
}
