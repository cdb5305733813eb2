// Stand-ins for curl and a browser, which a fresh clone may not have. Each throws on what it does not know.
import { parseArgs } from 'node:util';
import { runInThisContext } from 'node:vm';
import { fixture } from './fixtures.js';

const PRINTED_ORIGIN = /^(http:\/\/)?localhost:3000/;

function send(origin: string, url: string, init?: RequestInit) {
  const path = url.replace(PRINTED_ORIGIN, '');
  if (!path.startsWith('/')) throw new Error(`${url} is not a URL of the app.`);
  return fetch(origin + path, { redirect: 'manual', ...init });
}

export async function curl(origin: string, command: string) {
  const words = command.replaceAll('\\\n', '').match(/(?:'[^']*'|[^\s'])+/g)!;
  const { values, positionals } = parseArgs({
    args: words.slice(1).map((word) => word.replaceAll("'", '')),
    allowPositionals: true,
    options: {
      request: { short: 'X', type: 'string' },
      header: { short: 'H', type: 'string', multiple: true },
      form: { short: 'F', type: 'string', multiple: true },
      data: { short: 'd', type: 'string' },
      head: { short: 'I', type: 'boolean' },
      include: { short: 'i', type: 'boolean' },
      location: { short: 'L', type: 'boolean' },
    },
  });
  if (positionals.length !== 1) throw new Error(`A block must have one request with one URL: ${command}`);

  const form = new FormData();
  for (const field of values.form ?? []) {
    const [, name, isFile, value, sentAs] = /^([^=]+)=(@)?(.*?)(?:;filename=(.*))?$/.exec(field)!;
    form.append(name, isFile ? await fixture(value, sentAs) : value);
  }
  const body = values.form ? form : values.data;
  return send(origin, positionals[0], {
    method: values.request ?? (values.head ? 'HEAD' : body ? 'POST' : 'GET'),
    headers: values.header?.map((header) => header.split(/: (.*)/, 2) as [string, string]),
    redirect: values.location ? 'follow' : 'manual',
    body,
  });
}

/** `entries` has the page's URL, and then a line of `Label: value` for each input to fill in. */
export async function submitForm(origin: string, entries: string) {
  const [url, ...lines] = entries.trimEnd().split('\n');
  const values = new Map(lines.map((line) => line.split(': ') as [string, string]));
  const page = await send(origin, url);
  if (!page.headers.get('content-type')?.startsWith('text/html')) throw new Error(`${url} is not a page.`);
  const html = await page.text();
  const form = /<form action="(.+?)" method="post" enctype="multipart\/form-data">/.exec(html);
  if (!form) throw new Error(`${url} has no multipart form.`);

  const body = new FormData();
  for (const [, label, name, attributes] of html.matchAll(/<label>(.+?) <input name="(.+?)"(.*?)>/g)) {
    const value = values.get(label);
    values.delete(label);
    if (!attributes.includes('type="file"')) body.append(name, value ?? '');
    else body.append(name, value ? await fixture(value) : new File([], ''));
  }
  if (values.size > 0) throw new Error(`${url} has no input for: ${[...values.keys()].join(', ')}.`);
  return send(origin, form[1], { method: 'POST', body });
}

/** Resolves to what the script logs. Each file input of its page holds harbour.jpg. */
export async function runScript(origin: string, script: string) {
  const input = { files: [await fixture('harbour.jpg')] };
  let logged: unknown;
  await runInThisContext(`async ({ fetch, FormData, document, console }) => {\n${script}\n}`)({
    fetch: (url: string, init?: RequestInit) => send(origin, url, init),
    FormData,
    document: { querySelector: () => input },
    console: { log: (value: unknown) => (logged = value) },
  });
  return logged;
}
