import { readFileSync } from 'node:fs';

// The rules are read from the docs, so that what a reader copies is what the browser tests have passed.

function documented(page: string, pattern: RegExp) {
  const match = pattern.exec(readFileSync(new URL(`../../../docs/${page}`, import.meta.url), 'utf8'));
  if (!match) throw new Error(`docs/${page} has nothing like ${String(pattern)}.`);
  return match[1];
}

export function s3CorsRules(origin: string) {
  const rules = JSON.parse(documented('s3.md', /```json\n([^`]*AllowedOrigins[^`]*)```/));
  return rules.map((rule) => ({ ...rule, AllowedOrigins: rule.AllowedOrigins.map(withOrigin(origin)) }));
}

export function azureCorsRules(origin: string) {
  const commands = documented('azure.md', /```sh\n(az storage cors add[^`]*)```/).split(/\n(?=az )/);
  return commands.map((command) => {
    const flag = (name: string) =>
      new RegExp(`--${name}((?: [^-\\\\\\s]\\S*)+)`)
        .exec(command)?.[1]
        .replaceAll("'", '')
        .trim()
        .split(' ') ?? [];
    return {
      allowedOrigins: flag('origins').map(withOrigin(origin)).join(),
      allowedMethods: flag('methods').join(),
      allowedHeaders: flag('allowed-headers').join(),
      exposedHeaders: flag('exposed-headers').join(),
      maxAgeInSeconds: Number(flag('max-age')[0]),
    };
  });
}

function withOrigin(origin: string) {
  return (listed: string) => listed.replace('https://app.example.com', origin);
}
