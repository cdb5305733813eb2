import { readFileSync } from 'node:fs';

// The rules are read from the docs, so that what a reader copies is what the browser tests have passed.

function documented(page: string, pattern: RegExp) {
  const match = pattern.exec(readFileSync(new URL(`../../../docs/${page}`, import.meta.url), 'utf8'));
  if (!match) throw new Error(`docs/${page} has nothing like ${String(pattern)}.`);
  return match[1];
}

export function s3CorsRules(origin: string) {
  const rules = JSON.parse(documented('s3.md', /```json\n([^`]*AllowedOrigins[^`]*)```/));
  return rules.map((rule) => ({ ...rule, AllowedOrigins: [origin] }));
}

export function azureCorsRule(origin: string) {
  const flag = (name: string) =>
    documented('azure.md', new RegExp(`az storage cors add[^\`]*?--${name}((?: \\w[\\w-]*)+)`))
      .trim()
      .replaceAll(' ', ',');
  return {
    allowedOrigins: origin,
    allowedMethods: flag('methods'),
    allowedHeaders: flag('allowed-headers'),
    exposedHeaders: '',
    maxAgeInSeconds: Number(flag('max-age')),
  };
}
