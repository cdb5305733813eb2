import { type Attachment, HasOneBlob } from 'nestjs-activeblob';
import { Entity, PrimaryKey } from './orm-version.js';

@Entity({ discriminatorColumn: 'kind' })
export class Note {
  @PrimaryKey({ type: 'integer' })
  id!: number;
}

@Entity()
export class VoiceNote extends Note {
  @HasOneBlob()
  recording?: Attachment | null;
}
