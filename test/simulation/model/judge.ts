/** All that the model knows of the run around it. Nothing in this folder imports from `src`. */
export interface Judge {
  now(): number;
  /** Reports a violation. The first one ends the run. */
  fail(message: string): void;
  /** Notes that something worth exercising has happened. */
  count(what: string): void;
  /** Set once a request has been repeated on some wire: two answers to it are then a protocol error that nobody made. */
  hasRepeats: boolean;
}

export type Side = 0 | 1;

export const opposite = (side: Side): Side => (side === 0 ? 1 : 0);
