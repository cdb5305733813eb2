import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';

// The sample has no ValidationPipe, so the controller checks these values itself.

export class CreatePostDto {
  @ApiProperty({ type: String, example: 'Holiday' })
  title: unknown;
}

class FileItemDto {
  @ApiPropertyOptional({ description: 'Keeps the attachment with this id.' })
  id?: string;

  @ApiPropertyOptional({ description: 'Adds the upload with this signed id.' })
  signedId?: string;

  @ApiPropertyOptional()
  filename?: string;

  @ApiPropertyOptional({
    type: Object,
    description: "The app's own data.",
    example: { focus: { x: 0.5, y: 0.25 } },
  })
  metadata?: Record<string, unknown>;
}

export class UpdatePostDto {
  @ApiProperty({ type: [FileItemDto], description: 'The whole new list.' })
  files: unknown;
}
