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
}
