import { type Attachment, HasManyBlobs, HasOneBlob } from 'nestjs-activeblob';
import { Entity, PrimaryKey, Property } from './orm-version.js';

@Entity()
export class Post {
  @PrimaryKey({ type: 'integer' })
  id!: number;

  @Property({ type: 'text' })
  title!: string;

  @HasOneBlob({ accept: ['image/*'], variants: { thumb: { resizeToLimit: [100, 100] } } })
  cover?: Attachment | null;

  @HasManyBlobs({ variants: { thumb: { resizeToLimit: [100, 100] } } })
  files?: Attachment[];
}
