import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { type Attachment, HasManyBlobs, HasOneBlob, type Transform } from 'nestjs-activeblob';

const variants: Record<string, Transform> = {
  thumb: { resizeToLimit: [320, 320] },
  thumb2x: { resizeToLimit: [640, 640] },
  large: { resizeToLimit: [1600, 1600] },
};

@Entity({ tableName: 'sample_posts' })
export class Post {
  @PrimaryKey({ type: 'integer' })
  id!: number;

  @Property({ type: 'text' })
  title!: string;

  @HasOneBlob({ accept: ['image/*'], variants })
  cover?: Attachment | null;

  @HasManyBlobs({ variants })
  files?: Attachment[];
}
