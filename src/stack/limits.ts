/** The limits of one line's queues. `docs/reference/limits.md` states them for users. */

/** Messages waiting to be sent, at which circuits hold their data back. */
export const CONGESTED_AT = 256;

/** Messages sent in a row before data pauses for a microtask, so that a peer in this process can empty its inbox. */
export const BURST = 1024;

/** Packets waiting for LAPB's window, at which it sends RNR. Only answers to the peer's own packets get this far. */
export const LAPB_BUSY_AT = 32_768;

/** Messages waiting for a transport's `send`, past which the line goes down. */
export const OUTBOX_MESSAGES = 65_536;

/** What a transport may hand over in one go, before the line has had a turn to read it. */
export const INBOX_MESSAGES = 262_144;
export const INBOX_BYTES = 64 * 1024 * 1024;

/** The wait before a failed transport is opened again, in milliseconds. It doubles with each failure. */
export const FIRST_BACK_OFF = 500;
export const LONGEST_BACK_OFF = 30_000;

/** How long a stopping line waits for its last packets to be taken and its DISC to be answered, in milliseconds. */
export const LINGER = 2000;

/** How long a transport's `close` may take by default, in milliseconds. */
export const CLOSE_TIMEOUT = 15_000;
