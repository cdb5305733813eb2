import { EntityManager } from '@mikro-orm/postgresql';
import { Controller, Get } from '@nestjs/common';
import { AttachmentService } from 'nestjs-activeblob';
import { VoiceNote } from './note.entity.js';

@Controller('notes')
export class NotesController {
  constructor(
    private readonly em: EntityManager,
    private readonly attachments: AttachmentService,
  ) {}

  @Get()
  async list(): Promise<object[]> {
    return this.attachments.load(await this.em.find(VoiceNote, {}, { fields: ['id', 'recording'] }));
  }
}
