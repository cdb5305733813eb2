// What the apps of the command's tests import. They find the test's database and folders in the environment.
const { MikroOrmModule } = require('@mikro-orm/nestjs');
const { PostgreSqlDriver } = require('@mikro-orm/postgresql');
const {
  activeBlobEntities,
  activeBlobScopeEntities,
  ActiveBlobModule,
  FilesystemStorage,
} = require('nestjs-activeblob');

const { DATABASE_URL, FOLDER, WITH_SCOPES } = process.env;
const entities = [...activeBlobEntities, ...(WITH_SCOPES ? activeBlobScopeEntities : [])];

// Real apps print things, and leave timers running.
console.log('The app says hello');
setInterval(() => undefined, 1000);

module.exports = [
  MikroOrmModule.forRoot({ driver: PostgreSqlDriver, clientUrl: DATABASE_URL, entities }),
  ActiveBlobModule.forRoot({
    storage: {
      default: new FilesystemStorage({ path: FOLDER }),
      cold: new FilesystemStorage({ path: `${FOLDER}/cold` }),
    },
    secret: 'a-secret-for-tests-that-is-long-enough',
    scope: WITH_SCOPES ? ({ request }) => request.user.tenantId : undefined,
    // The command must not run this: it would purge every upload that a test makes.
    sweep: { every: 0.001, olderThan: 0.001 },
    // Nor may it take the jobs of the app's workers.
    queue: { start: () => console.log('The queue has started'), enqueue() {}, stop() {} },
  }),
];
