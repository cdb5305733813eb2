import { afterEach, jest } from '@jest/globals';
import { type AppSetup, createApp } from './app.js';
import { createDatabase } from './database.js';

/** For tests that each need their own apps. After a test, mocks are restored and all is closed, the newest first. */
export function useFreshApps() {
  const cleanUps: (() => unknown)[] = [];
  afterEach(async () => {
    jest.restoreAllMocks();
    for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
  });
  return {
    afterTest: (cleanUp: () => unknown) => void cleanUps.push(cleanUp),
    newApp: async (setup?: AppSetup) => {
      const app = await createApp(setup);
      cleanUps.push(app.close);
      return app;
    },
    /** Resolves to the URL of a database without tables. */
    emptyDatabase: async () => {
      const database = await createDatabase();
      cleanUps.push(() => database.drop());
      return database.url;
    },
  };
}
