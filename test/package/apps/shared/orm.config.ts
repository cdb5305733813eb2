import { Migrator } from '@mikro-orm/migrations';
import { defineConfig } from '@mikro-orm/postgresql';
import { activeBlobEntities } from 'nestjs-activeblob';
import { Note, VoiceNote } from './note.entity.js';
import { Post } from './post.entity.js';

export default defineConfig({
  clientUrl: process.env.DATABASE_URL,
  entities: [Post, Note, VoiceNote, ...activeBlobEntities],
  extensions: [Migrator],
  // Without a snapshot, each migration is compared with the real database.
  migrations: { path: 'migrations', emit: 'cjs', snapshot: false, silent: true },
});
