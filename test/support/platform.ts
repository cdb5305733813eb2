/** test/versions sets this variable to run the specs of uploads and downloads on Fastify too. */
export const onFastify = process.env.TEST_PLATFORM === 'fastify';

export async function adapterOfThisRun() {
  if (onFastify) return new (await import('@nestjs/platform-fastify')).FastifyAdapter();
  return new (await import('@nestjs/platform-express')).ExpressAdapter();
}
