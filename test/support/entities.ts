import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { type Attachment, HasManyBlobs, HasOneBlob } from 'nestjs-activeblob';

@Entity({ tableName: 'posts' })
export class Post {
  @PrimaryKey({ type: 'integer' })
  id!: number;

  @Property({ type: 'text' })
  title = 'Untitled';

  @HasOneBlob()
  cover?: Attachment | null;

  @HasManyBlobs()
  files?: Attachment[];

  @HasOneBlob({ accept: ['image/*'], maxSize: '1MB', variants: { thumb: { resizeToLimit: [32, 32] } } })
  photo?: Attachment | null;
}
