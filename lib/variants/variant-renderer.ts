/* eslint-disable */
// Placeholder until the decoders land: replace this whole file.
export class VariantRenderer {
  obstacle(b: unknown): string | undefined {
    return 'no';
  }
  render(
    a: unknown,
    b: unknown,
    c: unknown,
  ): Promise<{ data: Buffer; contentType: string; width: number; height: number }> {
    throw 1;
  }
}
