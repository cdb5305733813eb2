import { checkTimeout, demand } from '../storage-options.js';

/** What the S3, Google Cloud and Azure adapters all take. */
export interface CloudStorageOptions {
  /** A folder for the objects, such as `uploads`, so that the bucket can hold other things too. */
  prefix?: string;
  /** Says that anyone can read the objects, so URLs are permanent. It grants no access by itself. */
  public?: boolean;
  /** For a public storage: the URL at which a CDN serves the root of the bucket. */
  cdnUrl?: string;
  /** The `Cache-Control` header stored with each object. */
  cacheControl?: string;
  /** Seconds that a request may take, retries included, and again for each 4 MiB it sends. Default: 15. */
  timeout?: number;
}

const SHARED_NAMES = ['prefix', 'public', 'cdnUrl', 'cacheControl', 'timeout', 'client'];

/** `connection` names the options that a ready client makes pointless, `other` the adapter's remaining ones. */
export function checkCloudOptions(
  adapter: string,
  options: CloudStorageOptions & { client?: unknown },
  names: { connection: string[]; other: string[] },
): void {
  const known = [...names.other, ...names.connection, ...SHARED_NAMES];
  for (const [name, value] of Object.entries(options)) {
    demand(known.includes(name), adapter, `has no option \`${name}\`. It takes: ${known.join(', ')}.`);
    demand(
      !options.client || value === undefined || !names.connection.includes(name),
      adapter,
      `takes \`client\` or \`${name}\`, not both: set it on the client.`,
    );
  }
  const { prefix = '', public: isPublic = false, cdnUrl, timeout } = options;
  demand(
    typeof prefix === 'string' && !/(^|\/)\.\.?(\/|$)|\/\/|\\/.test(prefix),
    adapter,
    "takes a plain folder as `prefix`: write prefix: 'app/uploads'.",
  );
  demand(typeof isPublic === 'boolean', adapter, 'takes true or false as `public`.');
  demand(
    cdnUrl === undefined || isPublic,
    adapter,
    'uses `cdnUrl` for public objects only: add public: true.',
  );
  checkUrl(adapter, 'cdnUrl', cdnUrl);
  if (timeout !== undefined) checkTimeout(adapter, timeout);
}

export function checkUrl(adapter: string, name: string, url: string | undefined): void {
  demand(
    url === undefined || (/^https?:\/\/[^?#]+$/i.test(url) && URL.canParse(url)),
    adapter,
    `takes a whole URL as \`${name}\`: write ${name}: 'https://files.example.com'.`,
  );
}

export function isText(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}

export function isBucketName(value: unknown): boolean {
  return isText(value) && /^[\w$][\w.-]*$/.test(value);
}
