/** Counts by name. */
export class Tally extends Map<string, number> {
  add(name: string, count = 1) {
    this.set(name, this.of(name) + count);
  }

  of(name: string) {
    return this.get(name) ?? 0;
  }
}
