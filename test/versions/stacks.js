import { join } from 'node:path';

const COMMIT_BEFORE_FAILURE = {
  spec: 'uploads/refusals.spec.ts',
  name: 'a failed request keeps what its handler had committed',
  reason: "The interceptor rolls the handler's flush back.",
};

const OLDEST_MODULES = {
  // MikroORM 6 exports its decorators from the core.
  '@mikro-orm/decorators/legacy': '@mikro-orm/core',
  'node:sqlite': join(import.meta.dirname, 'no-sqlite.cjs'),
};

/**
 * Each stack is a folder beside this file, with a lockfile. Its packages replace those of the project's own
 * install, which the other test commands cover.
 *
 * - `specs`: the start of the paths, under test/, of the specs to run.
 * - `only`: a pattern for the names of the tests to run. Default: all.
 * - `excluded`: tests that cannot apply, each with its `spec`, full `name` and `reason`.
 * - `modules`: imports to redirect.
 * - `requestTransaction`: the isolation level of an interceptor that wraps each request in a transaction. Such a
 *   stack uses the project's own packages.
 * - `platform`: `'fastify'` runs the apps on Fastify. Such a stack uses the project's own packages, too.
 * - `systemFfmpeg`: uses the system's ffmpeg instead of npm's build of 2018, with the project's own packages.
 * - `install`: the stack whose packages to use instead.
 */
export const stacks = {
  oldest: {
    specs: [
      'attachments/',
      'blobs/',
      'database/batching',
      'database/connections',
      'database/lock-timeout',
      'formats/',
      'serving/host-app',
      'swagger/forms',
      'swagger/schemas',
      'uploads/forms',
      'uploads/refusals',
      'uploads/resumable/resumable',
      'upkeep/scopes',
      'urls/shaped-json',
      'urls/url-defaults',
      'services/database/',
      'services/jobs/',
      'services/video/jobs',
      'services/storage/',
    ],
    modules: OLDEST_MODULES,
    excluded: [
      {
        spec: 'blobs/retention/relations.spec.ts',
        name: 'a polymorphic relation keeps its blob, though it has no foreign key',
        reason: 'MikroORM 6 has no polymorphic relations.',
      },
      ...[
        'removing a record that is hidden to the user leaves its files',
        'removing a record that is read-only to the user leaves its files',
        'a flush of attachments alone runs in the session context',
      ].map((name) => ({
        spec: 'attachments/row-security.spec.ts',
        name,
        reason: 'MikroORM 6 has no session context: em.fork({ session }).',
      })),
    ],
  },
  early: {
    specs: ['attachments/transactions', 'attachments/attach.', 'uploads/forms', 'jobs/pg-boss'],
  },
  'gcs-9': {
    specs: [
      'services/storage/contract',
      'services/storage/faults',
      'services/storage/gcs',
      'services/storage/credentials',
    ],
    only: '^GcsStorage',
  },
  fastify: {
    specs: ['uploads/', 'serving/', 'blobs/scopes/'],
    platform: 'fastify',
    excluded: [
      {
        spec: 'uploads/rows.spec.ts',
        name: 'a row named __proto__ is refused in JSON too',
        reason: "Fastify's JSON parser refuses it first, with its own error.",
      },
      {
        spec: 'uploads/direct/refusals.spec.ts',
        name: 'a PUT to the app says so when a body parser has taken its bytes',
        reason: 'On Fastify no parser runs for the PUT, so it succeeds.',
      },
      {
        spec: 'uploads/direct/routes.spec.ts',
        name: 'an app without a JSON parser takes declarations all the same',
        reason: 'Fastify always has a JSON parser.',
      },
    ],
  },
  'oldest-fastify': {
    specs: ['serving/host-app', 'uploads/forms', 'uploads/direct/direct', 'uploads/resumable/resumable'],
    platform: 'fastify',
    install: 'oldest',
    modules: OLDEST_MODULES,
  },
  'system-ffmpeg': {
    specs: [
      'processors/av/',
      'processors/decoder-memory',
      'processors/image/image.',
      'processors/image/tga',
      'variants/animation',
    ],
    systemFfmpeg: true,
  },
  'transaction-per-request': {
    specs: [
      'uploads/forms',
      'uploads/refusals',
      'uploads/rows',
      'uploads/direct/',
      'uploads/resumable/',
      'serving/downloads',
    ],
    requestTransaction: 'read committed',
    excluded: [COMMIT_BEFORE_FAILURE],
  },
  'snapshot-per-request': {
    specs: ['uploads/forms', 'uploads/refusals', 'uploads/direct/direct', 'uploads/resumable/resumable'],
    requestTransaction: 'repeatable read',
    excluded: [COMMIT_BEFORE_FAILURE],
  },
};
