/** `'redirect'` sends the client to the storage; `'proxy'` streams the bytes through the app. */
export type Delivery = 'redirect' | 'proxy';

/** Options of `url()`. All of them are signed into the URL. */
export interface UrlOptions {
  /** Default: `'inline'` for what a browser shows safely. Other types always download. */
  disposition?: 'inline' | 'attachment';
  /** The filename that the browser saves the file under. */
  filename?: string;
  /** Seconds until the URL stops working. Default: that of the option `urls`, or else never. */
  expiresIn?: number;
  delivery?: Delivery;
}
