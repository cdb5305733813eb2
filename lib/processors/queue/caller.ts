/** Who waits for a decoder. The three kinds take turns, so that none of them starves the others. */
export interface Caller {
  /**
   * - A `request` for a variant is refused when the queue is full, or when it has waited too long.
   * - An `upload` is refused only when it has waited too long. It is then stored, and analysed later.
   * - `background` work is never refused: the code that starts it decides how much there is.
   */
  kind: 'request' | 'upload' | 'background';
  /** Aborts when the client has disconnected. Work that is still waiting is then cancelled. */
  left?: AbortSignal;
}

export const UPLOAD: Caller = { kind: 'upload' };
export const BACKGROUND: Caller = { kind: 'background' };
