// Compares an answer with the one that a page prints. In the printed answer:
// - `…` in a text stands for any text, and the key `"…"` for any further keys;
// - `<name>` stands for a value that stays the same throughout the page, and that later requests may use;
// - a `size` stands for any size, since the reader has other files.
import { expect } from '@jest/globals';

const NAME = /<[a-z][\w-]*>/g;
const PLACEHOLDER = /(…|<[a-z][\w-]*>)/;

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export class Answers {
  private readonly values = new Map<string, string>();

  /** Puts the values of earlier answers into a request. */
  fillIn(request: string) {
    return request.replace(NAME, (name) => {
      const value = this.values.get(name);
      if (value === undefined) throw new Error(`No earlier answer has ${name}.`);
      return value;
    });
  }

  expectJson(actual: unknown, printed: string) {
    const expected = JSON.parse(printed);
    expect(this.asPrinted(actual, expected)).toEqual(expected);
  }

  /** A `json` block is a success, unless it has a `statusCode`. An `http` block lists the headers that matter. */
  async expectResponse(response: Response, { language, code }: { language: string; code: string }) {
    const body = await response.text();
    if (language === 'json') {
      this.expectJson(JSON.parse(body), code);
      expect(response.ok).toBe(!('statusCode' in JSON.parse(code)));
      return;
    }
    const [head, printedBody] = code.trimEnd().split(/\n\n([^]*)/) as [string, string?];
    const [status, ...headers] = head.split('\n');
    expect(`HTTP/1.1 ${response.status} ${response.statusText}`).toBe(status);
    for (const header of headers) {
      const [name] = header.split(':');
      expect(this.asPrinted(`${name}: ${response.headers.get(name)}`, header)).toBe(header);
    }
    if (printedBody) expect(this.asPrinted(body.trimEnd(), printedBody)).toBe(printedBody);
  }

  /** `actual`, with the placeholders of `printed` wherever they fit. What still differs is a wrong answer. */
  private asPrinted(actual: unknown, printed: unknown): unknown {
    if (typeof actual === 'string' && typeof printed === 'string') {
      return this.fits(actual, printed) ? printed : actual;
    }
    if (Array.isArray(actual) && Array.isArray(printed)) {
      return actual.map((item, index) => this.asPrinted(item, printed[index]));
    }
    if (!isObject(actual) || !isObject(printed)) return actual;

    const result: Record<string, unknown> = {};
    for (const [key, value] of Object.entries(actual)) {
      if (!(key in printed) && '…' in printed) result['…'] = '…';
      else if (key === 'size' && typeof value === 'number' && key in printed) result.size = printed.size;
      else result[key] = this.asPrinted(value, printed[key]);
    }
    return result;
  }

  private fits(actual: string, printed: string) {
    const parts = printed.split(PLACEHOLDER);
    const pattern = parts.map((part) => {
      const text = PLACEHOLDER.test(part) ? this.values.get(part) : part;
      return `(${text?.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&') ?? '.+'})`;
    });
    const match = new RegExp(`^${pattern.join('')}$`, 's').exec(actual);
    if (!match) return false;
    for (const [index, part] of parts.entries()) {
      if (part !== '…' && PLACEHOLDER.test(part)) this.values.set(part, match[index + 1]);
    }
    return true;
  }
}
