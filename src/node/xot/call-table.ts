/** What each packet does to a switched call in each of its states. `call.ts` carries the actions out. */
import type { PacketType } from '../../codec/packet-types';

export type CallState =
  /** The line has placed the call, and the peer has not answered. */
  | 'calling'
  /** The peer has placed it, and the line has not answered. */
  | 'offered'
  | 'open'
  /** The line's Clear waits for the data before it to be acknowledged. */
  | 'lingering'
  /** The peer has been sent a Clear, and has not confirmed it. */
  | 'clearing'
  /** The connection has gone. The line has been sent a Clear, and has not confirmed it. */
  | 'cleared';

type Row<Action> = Readonly<Partial<Record<Exclude<PacketType, 'data' | 'rr'>, Action>> & { other: Action }>;

type LineAction = 'pass' | 'drop' | 'accept' | 'clear' | 'confirm' | 'crossClear';

/** A Call from the line belongs to another call: see `yieldsChannel`. */
export const FROM_LINE: Readonly<Record<CallState, Row<LineAction>>> = {
  calling: { clear: 'clear', other: 'drop' },
  offered: { callAccepted: 'accept', clear: 'clear', other: 'drop' },
  open: { clear: 'clear', other: 'pass' },
  lingering: { other: 'drop' },
  clearing: { other: 'drop' },
  cleared: { clearConfirmation: 'confirm', clear: 'crossClear', other: 'drop' },
};

type PeerAction = 'pass' | 'drop' | 'connect' | 'refuse' | 'clear' | 'count' | 'confirm';

/** A packet that is wrong in its state is passed on where possible, so that the line judges it as on any other wire. */
export const FROM_PEER: Readonly<Record<CallState, Row<PeerAction>>> = {
  calling: { callAccepted: 'connect', clear: 'clear', call: 'drop', other: 'pass' },
  // After a collision the channel has another call on it, which this peer must not be able to answer.
  offered: { clear: 'clear', other: 'refuse' },
  open: { clear: 'clear', other: 'pass' },
  lingering: { clear: 'confirm', other: 'count' },
  clearing: { clear: 'confirm', clearConfirmation: 'confirm', other: 'count' },
  cleared: { other: 'drop' },
};

/** Nearly all packets are Data or RR, which no row names, so they skip the look-up by name. */
export function actionFor<Action>(row: Row<Action>, type: PacketType | undefined): Action {
  return type === undefined || type === 'data' || type === 'rr' ? row.other : (row[type] ?? row.other);
}
