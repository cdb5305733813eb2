import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { Attachment, HasManyBlobs, HasOneBlob, type Transform } from 'nestjs-activeblob';

const variants: Record<string, Transform> = {
  thumb: { resizeToLimit: [320, 320] },
  thumb2x: { resizeToLimit: [640, 640] },
  large: { resizeToLimit: [1600, 1600] },
};

@Entity({ tableName: 'sample_posts' })
export class Post {
  @ApiProperty({ type: 'integer' })
  @PrimaryKey({ type: 'integer' })
  id!: number;

  @ApiProperty()
  @Property({ type: 'text' })
  title!: string;

  @ApiPropertyOptional({ type: Attachment, nullable: true })
  @HasOneBlob({ accept: ['image/*'], variants })
  cover?: Attachment | null;

  @ApiPropertyOptional({ type: [Attachment] })
  @HasManyBlobs({
    variants: {
      ...variants,
      // The crop is made around the point in the attachment's `metadata.focus`.
      square: { resizeToFill: [480, 480], gravity: 'focus' },
      // Only videos get this variant. The first request for its URL starts the conversion.
      web: { format: 'mp4', resizeToLimit: [1280, 1280] },
    },
  })
  files?: Attachment[];
}
