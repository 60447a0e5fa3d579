import { checkInteger, checkMilliseconds, invalid } from '../base/check';
import type { Modulo } from '../codec/packet-types';

/** LAPB's system parameters (X.25 2.4.8). Times are in milliseconds. */
export interface LapbParameters {
  /** How long to wait for an answer before trying again. */
  readonly t1: number;
  /** How long an acknowledgement may wait for an I frame to ride on. With 0 it leaves at once. */
  readonly t2: number;
  /** How long the link may be silent before the peer is polled. With 0 it never is. */
  readonly t3: number;
  /** The longest information field that we take, in bytes. */
  readonly n1: number;
  /** How often a frame or a poll is repeated before the link is reset, or reported down. */
  readonly n2: number;
  /** The most I frames that we leave unacknowledged. */
  readonly k: number;
  /** Whether we reset the link by DISC and a new set-up, instead of by SABM alone. */
  readonly resetsWithDisc: boolean;
  /** Whether the peer gets one T1 to open the link before we try. */
  readonly waitsForPeer: boolean;
}

export const DEFAULT_LAPB: LapbParameters = {
  t1: 3000,
  t2: 0,
  t3: 15_000,
  // The largest packet: 4096 bytes of data behind a modulo 128 header.
  n1: 4100,
  n2: 10,
  k: 7,
  resetsWithDisc: false,
  waitsForPeer: false,
};

export interface LapbOptions extends LapbParameters {
  readonly role: 'dte' | 'dce';
  readonly modulo: Modulo;
  /** Whether a SABM that comes again, because our UA was lost, lets the link go on instead of resetting it. */
  readonly forgivesRepeatedSetUp?: boolean;
}

/** LAPB's parameters, for a transport that carries frames. Times are in milliseconds. */
export interface LinkOptions extends Partial<Pick<LapbParameters, 't1' | 't2' | 't3' | 'n1' | 'n2' | 'k'>> {
  /** Frame numbering, which has nothing to do with the packets'. 8 by default. */
  modulo?: 8 | 128;
}

export const LINK_OPTIONS = ['modulo', 't1', 't2', 't3', 'n1', 'n2', 'k'] as const;

/** `prefix` leads each option's name in an error. N1 must have room for `largest` bytes. */
export function resolveLapb(prefix: string, link: LinkOptions, modulo: number, largest: number): LapbParameters {
  const t1 = checkMilliseconds(`${prefix}t1`, link.t1 ?? DEFAULT_LAPB.t1, 1);
  const t2 = checkMilliseconds(`${prefix}t2`, link.t2 ?? DEFAULT_LAPB.t2);
  const t3 = checkMilliseconds(`${prefix}t3`, link.t3 ?? Math.max(DEFAULT_LAPB.t3, t1 + 1));
  if (t2 >= t1) throw invalid(`${prefix}t2`, t2, `below ${prefix}t1 (${t1})`);
  if (t3 !== 0 && t3 <= t1) throw invalid(`${prefix}t3`, t3, `above ${prefix}t1 (${t1}), or 0`);
  return {
    ...DEFAULT_LAPB,
    t1,
    t2,
    t3,
    n1: checkInteger(`${prefix}n1`, link.n1 ?? DEFAULT_LAPB.n1, largest, 65_535),
    n2: checkInteger(`${prefix}n2`, link.n2 ?? DEFAULT_LAPB.n2, 0, 255),
    k: checkInteger(`${prefix}k`, link.k ?? DEFAULT_LAPB.k, 1, modulo - 1),
  };
}
