/** `'redirect'` sends the client to the storage; `'proxy'` streams the bytes through the app. */
export type Delivery = 'redirect' | 'proxy';

/** Options of `url()`. All of them are signed into the URL. */
export interface UrlOptions {
  /** Default: `'inline'` for what a browser shows safely. Other types always download. */
  disposition?: 'inline' | 'attachment';
  /** The name to download under. */
  filename?: string;
  /** Seconds until the URL stops working. Default: it does not. */
  expiresIn?: number;
  delivery?: Delivery;
}
