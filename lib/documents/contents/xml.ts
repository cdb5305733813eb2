import { setImmediate } from 'node:timers/promises';
import { OverBudget } from './read-budget.js';

/** The parser slows down with depth, and keeps an unfinished tag in memory. No real document is near these. */
const MAX_DEPTH = 256;
const MAX_TAG_LENGTH = 4 * 1024 ** 2;

/** Element names have no namespace prefix. `parents` lists the open elements, from the root down. */
export interface XmlVisitor {
  open?(name: string, attributes: Record<string, string>, parents: readonly string[]): void;
  /** One text may arrive in several parts. */
  text?(text: string, parents: readonly string[]): void;
  close?(name: string, parents: readonly string[]): void;
}

/** The parser ignores DTDs, so a document can neither define entities nor refer to other files. */
export async function visitXml(chunks: AsyncIterable<string>, visitor: XmlVisitor): Promise<void> {
  const { Parser } = await import('htmlparser2');
  const parents: string[] = [];
  let unfinished = 0;
  const parser = new Parser(
    {
      onopentag(tag, attributes) {
        const name = localName(tag);
        unfinished = 0;
        visitor.open?.(name, attributes, parents);
        if (parents.push(name) > MAX_DEPTH) throw new OverBudget();
      },
      ontext(text) {
        unfinished = 0;
        visitor.text?.(text, parents);
      },
      onclosetag() {
        const name = parents.pop() ?? '';
        visitor.close?.(name, parents);
      },
    },
    { xmlMode: true },
  );
  for await (const chunk of chunks) {
    unfinished += chunk.length;
    if (unfinished > MAX_TAG_LENGTH) throw new OverBudget();
    parser.write(chunk);
    await setImmediate();
  }
  parser.end();
}

/** Finds an attribute by its local name, because each writer chooses its own prefixes. */
export function attribute(attributes: Record<string, string>, name: string): string | undefined {
  for (const key in attributes) if (key.endsWith(name) && localName(key) === name) return attributes[key];
  return undefined;
}

function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}
