import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, join, resolve } from 'node:path';
import { type ActiveBlobOptions, type BlobStorage, FilesystemStorage } from 'nestjs-activeblob';
import { keptSecret } from './kept-secret.ts';

export interface Settings {
  port: number;
  httpAdapter: 'express' | 'fastify';
  dataDir: string;
  /** If this is not set, the sample starts its own PostgreSQL. */
  databaseUrl?: string;
  storage: BlobStorage;
  secret: string;
  ffmpeg: ActiveBlobOptions['ffmpeg'];
}

/** An empty variable counts as not set. */
const env = (name: string): string | undefined => process.env[name] || undefined;

export async function readSettings(): Promise<Settings> {
  const port = env('PORT') ?? '3000';
  if (!/^\d+$/.test(port) || Number(port) > 65535) throw new Error(`PORT must be 0 to 65535, not "${port}".`);
  const httpAdapter = env('HTTP_ADAPTER') ?? 'express';
  if (httpAdapter !== 'express' && httpAdapter !== 'fastify')
    throw new Error(`HTTP_ADAPTER must be "express" or "fastify", not "${httpAdapter}".`);
  const dataDir = resolve(env('DATA_DIR') ?? '.data');
  return {
    port: Number(port),
    httpAdapter,
    dataDir,
    databaseUrl: env('DATABASE_URL'),
    storage: (await s3Storage()) ?? new FilesystemStorage({ path: join(dataDir, 'blobs') }),
    // The secret is saved, so that links still work after a restart.
    secret: keptSecret(join(dataDir, 'secret')),
    ffmpeg: { ffmpegPath: findProgram('ffmpeg'), ffprobePath: findProgram('ffprobe') },
  };
}

async function s3Storage(): Promise<BlobStorage | undefined> {
  const bucket = env('S3_BUCKET');
  if (!bucket) return undefined;
  const { S3Storage } = await import('nestjs-activeblob/s3');
  const accessKeyId = env('S3_ACCESS_KEY_ID') ?? '';
  const secretAccessKey = env('S3_SECRET_ACCESS_KEY') ?? '';
  return new S3Storage({
    bucket,
    region: env('S3_REGION'),
    endpoint: env('S3_ENDPOINT'),
    credentials: accessKeyId || secretAccessKey ? { accessKeyId, secretAccessKey } : undefined,
  });
}

/** The system's program if there is one, or else the older build that npm installed. */
function findProgram(name: 'ffmpeg' | 'ffprobe'): string | undefined {
  const file = process.platform === 'win32' ? `${name}.exe` : name;
  if (
    env('PATH')
      ?.split(delimiter)
      .some((folder) => existsSync(join(folder, file)))
  )
    return undefined;
  try {
    return (createRequire(import.meta.url)(`@${name}-installer/${name}`) as { path: string }).path;
  } catch {
    // npm has no build for this platform. ActiveBlobModule then reports what is missing.
    return undefined;
  }
}
