import stopDatabase from '../../support/global-teardown.js';

export default async function teardown() {
  await Promise.all([globalThis.stopStorageServers(), stopDatabase()]);
}
