export interface Markup {
  /**
   * The first element's name, in lower case and without a prefix. It is missing if the text ends before that
   * element.
   */
  root?: string;
  doctype?: string;
  isXml: boolean;
}

const ELEMENT = /<(?:[\w.-]{1,64}:)?([a-z_][\w.-]{0,127})[\s/>]/iy;
const DOCTYPE = /<!doctype\s+([\w:.-]+)[^[>]*(\[)?/iy;

/**
 * Finds the first element, after any comments, instructions and doctype. Returns `undefined` if the text is not
 * markup.
 */
export function parseMarkup(text: string): Markup | undefined {
  const markup: Markup = { isXml: false };
  let at = 0;
  const match = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const found = pattern.exec(text);
    if (found) at = pattern.lastIndex;
    return found;
  };
  const skipPast = (end: RegExp): void => {
    if (!match(end)) at = text.length;
  };

  for (match(/\s*/y); at < text.length; match(/\s*/y)) {
    const doctype = match(DOCTYPE);
    if (doctype) {
      markup.doctype = doctype[1]?.toLowerCase();
      skipPast(doctype[2] ? /]\s*>/g : />/g);
    } else if (match(/<!--/y)) {
      skipPast(/-->/g);
    } else if (match(/<\?xml/y)) {
      markup.isXml = true;
      skipPast(/\?>/g);
    } else if (markup.isXml && match(/<\?/y)) {
      skipPast(/\?>/g);
    } else {
      markup.root = match(ELEMENT)?.[1]?.toLowerCase();
      return markup.root || markup.isXml || markup.doctype ? markup : undefined;
    }
  }
  return text.includes('<') ? markup : undefined;
}
