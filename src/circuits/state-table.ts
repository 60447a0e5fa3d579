/**
 * What each packet does to a logical channel in each state: X.25 annex C, tables C-3 and C-4, for both roles.
 *
 * X.25 names states by who sent what, so one of ours has two names:
 *
 *   state           DTE     DCE
 *   ready           p1      p1
 *   calling         p2      p3
 *   called          p3      p2
 *   collisionWon    p5              our call goes ahead
 *   collisionLost           p5      the DTE's call goes ahead
 *   open            p4/d1   p4/d1
 *   resetSent       d2      d3
 *   resetReceived   d3      d2      lasts only where a reset is confirmed on request
 *   clearSent       p6      p7
 *   clearReceived   p7      p6      lasts only where a clear is confirmed on request
 */
import { DIAGNOSTIC } from '../codec/diagnostics';
import type { PacketType } from '../codec/packet-types';

export type ChannelState =
  | 'ready'
  | 'calling'
  | 'called'
  | 'collisionWon'
  | 'collisionLost'
  | 'open'
  | 'resetSent'
  | 'resetReceived'
  | 'clearSent'
  | 'clearReceived'
  | 'clearFailed'
  | 'resetFailed';

/** A packet's type, or what kept it from having one. A Diagnostic never reaches a channel. */
export type Received = Exclude<PacketType, 'diagnostic'> | 'tooShort' | 'unidentifiable';

type ByRole = { readonly dte: number; readonly dce: number };

export type Cell =
  /** Decode it, check it, and act on it. */
  | { readonly action: 'accept' }
  /** It answers our Clear or Reset, whatever it holds. */
  | { readonly action: 'completeClear' | 'completeReset' }
  | { readonly action: 'discard' }
  | { readonly action: 'clear' | 'reset'; readonly diagnostic: ByRole };

type Row = Readonly<Record<Received, Cell>>;

const ACCEPT: Cell = { action: 'accept' };
const DISCARD: Cell = { action: 'discard' };
const COMPLETE_CLEAR: Cell = { action: 'completeClear' };
const COMPLETE_RESET: Cell = { action: 'completeReset' };

const clear = (dte: number, dce = dte): Cell => ({ action: 'clear', diagnostic: { dte, dce } });
const reset = (dte: number, dce = dte): Cell => ({ action: 'reset', diagnostic: { dte, dce } });

/** A row in which packets of the call level get one answer, and those of data transfer another. */
function row(callLevel: Cell, transfer: Cell, stray: (diagnostic: number) => Cell, exceptions: Partial<Row>): Row {
  return {
    call: callLevel,
    callAccepted: callLevel,
    clear: ACCEPT,
    clearConfirmation: callLevel,
    data: transfer,
    rr: transfer,
    rnr: transfer,
    rej: transfer,
    interrupt: transfer,
    interruptConfirmation: transfer,
    reset: transfer,
    resetConfirmation: transfer,
    restart: stray(DIAGNOSTIC.restartOnChannel),
    restartConfirmation: stray(DIAGNOSTIC.restartOnChannel),
    registration: stray(DIAGNOSTIC.restartOnChannel),
    registrationConfirmation: stray(DIAGNOSTIC.restartOnChannel),
    tooShort: stray(DIAGNOSTIC.tooShort),
    unidentifiable: stray(DIAGNOSTIC.unidentifiable),
    ...exceptions,
  };
}

const drop = (): Cell => DISCARD;
const settingUp = (wrong: Cell, exceptions: Partial<Row> = {}): Row => row(wrong, wrong, clear, exceptions);

function switchedTable(): Readonly<Record<ChannelState, Row>> {
  const clearing = row(DISCARD, DISCARD, drop, { clear: COMPLETE_CLEAR, clearConfirmation: COMPLETE_CLEAR });
  const resetting = row(clear(DIAGNOSTIC.invalidInP4), DISCARD, drop, {
    reset: COMPLETE_RESET,
    resetConfirmation: COMPLETE_RESET,
  });
  return {
    ready: settingUp(clear(DIAGNOSTIC.invalidInP1), { call: ACCEPT }),
    calling: settingUp(clear(DIAGNOSTIC.invalidInP2, DIAGNOSTIC.invalidInP3), { call: ACCEPT, callAccepted: ACCEPT }),
    called: settingUp(clear(DIAGNOSTIC.invalidInP3, DIAGNOSTIC.invalidInP2)),
    collisionWon: settingUp(clear(DIAGNOSTIC.invalidInP5), { callAccepted: ACCEPT }),
    collisionLost: settingUp(clear(DIAGNOSTIC.invalidInP5)),
    open: row(clear(DIAGNOSTIC.invalidInP4), ACCEPT, reset, {
      rej: reset(DIAGNOSTIC.rejectNotSubscribed),
      resetConfirmation: reset(DIAGNOSTIC.invalidInD1),
    }),
    resetSent: resetting,
    resetReceived: row(clear(DIAGNOSTIC.invalidInP4), reset(DIAGNOSTIC.invalidInD3, DIAGNOSTIC.invalidInD2), reset, {
      reset: DISCARD,
    }),
    clearSent: clearing,
    clearReceived: row(DISCARD, DISCARD, drop, { clear: DISCARD }),
    clearFailed: clearing,
    resetFailed: resetting,
  };
}

/** A PVC has no call level: those packets reset it, unless it is being reset already. */
function permanentTable(switched: Readonly<Record<ChannelState, Row>>): Readonly<Record<ChannelState, Row>> {
  const without = (state: ChannelState, cell: Cell): Row => ({
    ...switched[state],
    call: cell,
    callAccepted: cell,
    clear: cell,
    clearConfirmation: cell,
  });
  return {
    ...switched,
    open: without('open', reset(DIAGNOSTIC.invalidOnPvc)),
    resetReceived: without('resetReceived', reset(DIAGNOSTIC.invalidOnPvc)),
    resetSent: without('resetSent', DISCARD),
    resetFailed: without('resetFailed', DISCARD),
  };
}

export const ON_RECEIVE_SVC: Readonly<Record<ChannelState, Row>> = /* @__PURE__ */ switchedTable();
export const ON_RECEIVE_PVC: Readonly<Record<ChannelState, Row>> = /* @__PURE__ */ permanentTable(ON_RECEIVE_SVC);

/** Whether a fault in an accepted packet of this type clears the call. In any other it resets the circuit. */
export function isCallLevel(type: Received): boolean {
  return type === 'call' || type === 'callAccepted' || type === 'clear';
}
