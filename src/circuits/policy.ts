/** All that differs between the users of the one packet-layer state machine. */
import type { Packet } from '../codec/packet-types';
import type { LineSettings } from '../transport/contract';
import type { VirtualCircuit } from './circuit';

/** Milliseconds, where 0 turns a timer off, and counts of repeats after the first sending. */
export interface PacketTimers {
  /** T20 for a DTE, T10 for a DCE. */
  readonly restart: number;
  /** T21, T11. */
  readonly call: number;
  /** T22, T12. */
  readonly reset: number;
  /** T23, T13. */
  readonly clear: number;
  /** T24: repeats the last RR or RNR on a quiet circuit. */
  readonly windowStatus: number;
  /** T25: resets a circuit whose data is not acknowledged. */
  readonly windowRotation: number;
  /** T26: resets a circuit whose interrupt is not confirmed. */
  readonly interrupt: number;
  readonly restartRetries: number;
  readonly resetRetries: number;
  readonly clearRetries: number;
}

const SHARED_TIMERS = {
  windowStatus: 0,
  windowRotation: 0,
  interrupt: 180_000,
  restartRetries: 1,
  resetRetries: 1,
  clearRetries: 1,
} as const;

export function standardTimers(role: LineSettings['role']): PacketTimers {
  return role === 'dte'
    ? { restart: 180_000, call: 200_000, reset: 180_000, clear: 180_000, ...SHARED_TIMERS }
    : { restart: 60_000, call: 180_000, reset: 60_000, clear: 60_000, ...SHARED_TIMERS };
}

export interface CircuitPolicy {
  /** When the link comes up: send a Restart, or wait for the peer's. */
  readonly restart: 'send' | 'await';
  /**
   * The cause octets we send. `'zero'`: always 0. `'dte'`: 0 for our own faults, and a given cause with its top bit
   * set, since the lower ones are the network's. `'network'`: any.
   */
  readonly causes: 'zero' | 'dte' | 'network';
  /** When packets that were taken draw an RR, if no Data packet carries the P(R) first. D = 1 always draws one. */
  readonly acknowledge: 'endOfTurn' | 'eachPacket' | 'fullWindow';
  /** Whether a peer's Reset is confirmed at once, or only by `circuit.confirmReset()`. */
  readonly confirmsResets: 'atOnce' | 'onRequest';
  /** Whether faults that belong to no circuit draw a Diagnostic packet, or are only counted. */
  readonly sendsDiagnostics: boolean;
  /** Whether a malformed Restart restarts a ready interface, as in X25AM. X.25 has it ignored. */
  readonly restartsIfMalformed?: boolean;
  /** Whether a change of the Q bit inside an M-bit sequence resets the circuit. */
  readonly checksQ: boolean;
  /** Whether a Call Accepted may only move sizes towards their defaults. Invalid sizes are always refused. */
  readonly checksNegotiation: boolean;
  /** What becomes of a channel whose Clear is never confirmed. */
  readonly unconfirmedClear: 'free' | 'outOfOrder';
  /** What becomes of a PVC whose Reset is never confirmed. */
  readonly unconfirmedPvcReset: 'ready' | 'outOfOrder';
  readonly timers: PacketTimers;
  /**
   * A stricter check of a well-formed packet that the circuit's state allows, made before X.25's own checks of it. A
   * diagnostic refuses the packet: a call set-up or clearing packet then draws a Clear, and any other a Reset.
   */
  screen?(packet: Packet, circuit: VirtualCircuit): number | undefined;
}

/** X.25 as written, for the given role. */
export function standardPolicy(role: LineSettings['role']): CircuitPolicy {
  return {
    restart: 'send',
    causes: role === 'dte' ? 'dte' : 'network',
    acknowledge: 'endOfTurn',
    confirmsResets: 'atOnce',
    sendsDiagnostics: role === 'dce',
    checksQ: true,
    checksNegotiation: true,
    unconfirmedClear: 'free',
    unconfirmedPvcReset: role === 'dte' ? 'outOfOrder' : 'ready',
    timers: standardTimers(role),
  };
}

/** The cause octet that stands for one that our owner gave. */
export function givenCause({ causes }: CircuitPolicy, cause = 0): number {
  if (causes === 'zero' || cause === 0) return 0;
  return causes === 'dte' ? cause | 0x80 : cause;
}

/** The cause octet for a fault that we found, which a network would report as `networkCause`. */
export function faultCause({ causes }: CircuitPolicy, networkCause: number): number {
  return causes === 'network' ? networkCause : 0;
}
