import * as v from 'valibot';
import { hasMethods } from '../../common/has-methods.js';
import { timeoutSchema } from '../storage-options.js';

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

const PREFIX_FIX = "use a plain folder such as 'app/uploads'";

/** An option that only the SDK checks. */
export const forSdk = v.optional(v.unknown());

/** A `URL` object passes too. */
export const wholeUrl = v.optional(
  v.custom<string>(
    (url) => /^https?:\/\/[^?#]+$/i.test(String(url)) && URL.canParse(String(url)),
    "use a whole URL such as 'https://files.example.com'",
  ),
);

export const cloudEntries = {
  prefix: v.optional(
    v.pipe(
      v.string(PREFIX_FIX),
      v.check((prefix) => !/(^|\/)\.\.?(\/|$)|\/\/|\\/.test(prefix), PREFIX_FIX),
    ),
  ),
  public: v.optional(v.boolean('use true or false')),
  cdnUrl: wholeUrl,
  cacheControl: forSdk,
  timeout: v.optional(timeoutSchema),
};

export function bucketName(fix: string): v.GenericSchema<string> {
  return v.pipe(v.string(fix), v.regex(/^[\w$][\w.-]*$/, fix));
}

export function clientWith(method: string, fix: string): v.NullishSchema<v.GenericSchema, undefined> {
  return v.nullish(v.custom((client) => hasMethods(client, method), fix));
}

/** The rules between options that all adapters share. `connection` names the options that a ready client replaces. */
export function cloudRules<Options extends Record<string, unknown>>(
  connection: (keyof Options & string)[],
): v.RawCheckAction<Options> {
  return v.rawCheck(({ dataset, addIssue }) => {
    if (!dataset.typed) return;
    const options = dataset.value;
    const replaced = options.client ? connection.find((name) => options[name] !== undefined) : undefined;
    if (replaced) addIssue({ message: `give \`client\` or \`${replaced}\`, not both; set it on the client` });
    else if (options.cdnUrl !== undefined && !options.public)
      addIssue({ message: '`cdnUrl` is for public objects only; add public: true' });
  });
}

/** What a schema should see of `options`. Inherited keys, such as those of a configuration class, are no typos. */
export function givenOptions(options: CloudStorageOptions | undefined): object {
  const { prefix, public: isPublic, cdnUrl, timeout } = options ?? {};
  return { ...options, prefix, public: isPublic, cdnUrl, timeout };
}
