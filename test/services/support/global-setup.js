import startDatabase from '../../support/global-setup.js';
import stopDatabase from '../../support/global-teardown.js';
import { startServers } from './servers.js';

export default async function setup() {
  // The SDKs get explicit keys, and must never look for a cloud's metadata server.
  Object.assign(process.env, { AWS_EC2_METADATA_DISABLED: 'true', METADATA_SERVER_DETECTION: 'none' });
  process.env.TEST_SYSTEM_FFMPEG = 'true';
  await startDatabase();
  try {
    const { env, stop } = await startServers();
    Object.assign(process.env, env);
    globalThis.stopStorageServers = stop;
  } catch (error) {
    await stopDatabase();
    throw error;
  }
}
