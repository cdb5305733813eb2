/* eslint-disable */
// Placeholder until the decoders land: replace this whole file.
export class Processors {
  typeOf(c: string) {
    return 'file';
  }
  async analyze(f: unknown): Promise<Record<string, unknown>> {
    return {};
  }
  async close() {}
}
export const processorProviders = [Processors];
