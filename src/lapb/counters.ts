import type { FrameType } from '../codec/frame-types';

export type FrameCounts = Record<FrameType, number> & {
  /** The I frames, among `i`, that had the poll bit set. */
  iWithPoll: number;
};

/** Frames of one line since it was made. */
export interface FrameStats {
  sent: FrameCounts;
  received: FrameCounts;
  /** I frames, among those sent, that had been sent before. */
  retransmitted: number;
  /** Too short, of no known type, or with a foreign address. */
  invalid: number;
  /** With an information field longer than N1. */
  overlong: number;
  /** Expiries of T1. */
  timeouts: number;
  /** Times that a working link was lost or reset. */
  resets: number;
}

function noFrames(): FrameCounts {
  return { i: 0, iWithPoll: 0, rr: 0, rnr: 0, rej: 0, sabm: 0, sabme: 0, disc: 0, ua: 0, dm: 0, frmr: 0 };
}

export function newFrameStats(): FrameStats {
  return { sent: noFrames(), received: noFrames(), retransmitted: 0, invalid: 0, overlong: 0, timeouts: 0, resets: 0 };
}
