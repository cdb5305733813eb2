/** test/versions sets this variable to run the specs of uploads and downloads on Fastify too. */
const onFastify = process.env.TEST_PLATFORM === 'fastify';

export async function adapterOfThisRun() {
  if (!onFastify) return new (await import('@nestjs/platform-express')).ExpressAdapter();
  const adapter = new (await import('@nestjs/platform-fastify')).FastifyAdapter();
  // `NestFactory.create` does this too. Without it, `app.use` fails on Nest 11.0.
  await adapter.init();
  return adapter;
}
