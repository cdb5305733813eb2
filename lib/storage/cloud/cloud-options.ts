import * as v from 'valibot';
import { hasMethods } from '../../common/has-methods.js';
import { timeoutSchema } from '../storage-options.js';

/** What the S3, Google Cloud and Azure adapters all take. */
export interface CloudStorageOptions {
  /** A folder for the objects, such as `uploads`, so that the bucket can hold other things too. */
  prefix?: string;
  /** Declares that anyone can read the objects, so URLs are permanent. It does not change the bucket's permissions. */
  public?: boolean;
  /** For a public storage: the URL at which a CDN serves the root of the bucket. */
  cdnUrl?: string;
  /** The `Cache-Control` header stored with each object. */
  cacheControl?: string;
  /**
   * Seconds that a request may take, including retries. Each 4 MiB that it sends adds the same time again. Default:
   * 15.
   */
  timeout?: number;
}

const PREFIX_HINT = "use a plain folder such as 'app/uploads'";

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
      v.string(PREFIX_HINT),
      v.check((prefix) => !/(^|\/)\.\.?(\/|$)|\/\/|\\/.test(prefix), PREFIX_HINT),
    ),
  ),
  public: v.optional(v.boolean('use true or false')),
  cdnUrl: wholeUrl,
  cacheControl: forSdk,
  timeout: v.optional(timeoutSchema),
};

export function bucketName(hint: string): v.GenericSchema<string> {
  return v.pipe(v.string(hint), v.regex(/^[\w$][\w.-]*$/, hint));
}

export function clientWith(method: string, hint: string): v.NullishSchema<v.GenericSchema, undefined> {
  return v.nullish(v.custom((client) => hasMethods(client, method), hint));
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

/**
 * Returns the options to validate. It omits unknown inherited keys, such as those of a configuration class, so that
 * they are not reported as typos.
 */
export function givenOptions(options: CloudStorageOptions | undefined): object {
  const { prefix, public: isPublic, cdnUrl, timeout } = options ?? {};
  return { ...options, prefix, public: isPublic, cdnUrl, timeout };
}
