import { DIAGNOSTIC } from '../../codec/diagnostics';

/** What is logged of one call. It never holds user data or facilities, such as a network user identification. */
export interface CallRecord {
  /** When the call came, in ISO 8601. */
  start: string;
  /** When it was over on both sides. */
  end: string;
  /** The caller's IP address and port, or the name of its line. */
  from: string;
  /** The host and port or the line that took the call, or `'echo'`. Null if the call was not connected. */
  to: string | null;
  /** The route's name, or its place, such as `'routes[2]'`. Null if the call took none. */
  route: string | null;
  /** As the caller gave it, before any rewriting. */
  called: string;
  calling: string;
  /** User data from the caller. */
  bytesIn: number;
  /** User data to the caller. */
  bytesOut: number;
  clearCause: number;
  diagnostic: number;
}

/** A call is `abnormal` if either of its sides ended so. */
export type Outcome = 'normal' | 'abnormal' | 'refused';

/** Whether the DTE itself cleared, and gave no other reason than "normal disconnection". */
export function isNormalClear(cause: number, diagnostic: number): boolean {
  return (cause & 0x7f) === 0 && (diagnostic === DIAGNOSTIC.none || diagnostic === DIAGNOSTIC.normalDisconnection);
}
