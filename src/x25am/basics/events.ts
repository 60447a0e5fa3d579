import type { Buffer } from 'buffer';
import type { X25Error } from '../../base/errors';
import type { Facility } from '../../codec/packet-types';
import { X25AM_EVENT } from './constants';

/** What a NonStop would write to the operator's log. */
export interface OperatorEvent {
  /** See `X25AM_EVENT`. */
  readonly number: number;
  /** As the manual spells it, such as `'SU-CLR-IND'`. */
  readonly name: string;
  /** Whether the manual counts it as critical. */
  readonly critical: boolean;
  /** The line's name, such as `'$A'`. */
  readonly line: string;
  /** By the clock of the `X25AM`, in milliseconds. */
  readonly time: number;
  /** What happened, in one line. */
  readonly message: string;
  /** The full name of the subdevice whose circuit it was, if any. */
  readonly subdevice?: string;
  /** The logical channel, for an event about one. */
  readonly channel?: number;
  /** The cause octet of the Clear or Reset. */
  readonly cause?: number;
  /** Its diagnostic. */
  readonly diagnostic?: number;
  /** The called address of the call that was cleared. */
  readonly called?: string;
  /** Its calling address. */
  readonly calling?: string;
}

export type EventDetails = Omit<OperatorEvent, 'number' | 'name' | 'critical' | 'line' | 'time' | 'message'>;

/** The conditions that a subdevice must meet to take a call, in the order in which they are tried. */
export type AssignmentRule =
  | 'started'
  | 'switched'
  | 'open'
  | 'free'
  | 'waiting'
  | 'port'
  | 'packetSize'
  | 'reverseCharging'
  | 'fastSelect'
  | 'addressExtension'
  | 'throughput';

/** An incoming call that X25AM cleared, and why. */
export interface Refusal {
  /** The line's name, such as `'$A'`. */
  readonly line: string;
  /** By the clock of the `X25AM`, in milliseconds. */
  readonly time: number;
  /** What the Incoming Call held. */
  readonly call: {
    readonly called: string;
    readonly calling: string;
    /** Absent if it has more than four digits, or if the packet was too malformed to read. */
    readonly port: number | undefined;
    readonly facilities: readonly Facility[];
    readonly userData: Buffer;
    /** Where the transport says that it came from. */
    readonly peer: string | undefined;
  };
  /** The diagnostic of the Clear. */
  readonly diagnostic: number;
  /** The call and the reason, in one line for a log. */
  readonly message: string;
  /** The first rule that each subdevice failed. Empty if the call itself was at fault. */
  readonly subdevices: readonly { readonly name: string; readonly rule: AssignmentRule; readonly why: string }[];
}

/** One switched call's own details: what `callinfo` and the `connected` event give. */
export interface CallInfo {
  /** The called address of the Call. */
  readonly called: string;
  /** Its calling address. */
  readonly calling: string;
  /** From the peer's Call or Call Connected. Empty if it had none. */
  readonly userData: Buffer;
  /** From the same packet. `readFacilities` gives them by name. */
  readonly facilities: readonly Facility[];
  /** Where the transport says that the other end is. */
  readonly peer: string | undefined;
  /** By the clock of the `X25AM`, in milliseconds. Absent while a mode 2 application has yet to accept the call. */
  readonly connectedAt: number | undefined;
}

/** BREAK was pressed at an ITI terminal. The owner also gets a system message on `$RECEIVE`. */
export interface BreakEvent {
  /** The terminal's full name, such as `'$A.#T1'`. */
  readonly subdevice: string;
  /** The owner's file number, in the owner's process. */
  readonly file: number;
  /** The tag given with SETPARAM 3, or 0. */
  readonly tag: number;
}

/** Events of any application process. */
export interface ProcessEvents {
  /** On the process that owns BREAK, and on the `X25AM`. */
  break: (event: BreakEvent) => void;
  /** A listener threw or rejected. With no listener for this event, the error is logged. */
  error: (error: Error) => void;
}

/** Events of an `X25AM`. */
export interface X25AMEvents extends ProcessEvents {
  /** A line has finished its restart and can carry calls. */
  up: (event: { readonly line: string }) => void;
  /** A line that was up has lost its link, or one has failed to start with `retry`. It recovers by itself. */
  down: (event: { readonly line: string; readonly reason: Error }) => void;
  /** The two ends of a line seem to be set up differently. The message names the attribute to check. */
  warning: (warning: X25Error & { readonly line: string }) => void;
  /** Something that a NonStop would write to the operator's log. */
  event: (event: OperatorEvent) => void;
  /** A call has connected, in either direction. */
  connected: (event: { readonly subdevice: string; readonly call: CallInfo }) => void;
  /** An incoming call was cleared. It says, for each subdevice, why that one did not take it. */
  refused: (refusal: Refusal) => void;
}

/** An event's name and its one argument. */
export type Notice = { [Name in keyof X25AMEvents]: [Name, ...Parameters<X25AMEvents[Name]>] }[keyof X25AMEvents];

const CRITICAL: readonly string[] = ['LCN_ERROR', 'RESET_FAILED', 'CALL_TIMEOUT', 'SVC_OUT_OF_ORDER'];

export function operatorEvent(
  name: keyof typeof X25AM_EVENT,
  line: string,
  time: number,
  what: string,
  details: EventDetails,
): OperatorEvent {
  return {
    number: X25AM_EVENT[name],
    name: name.replaceAll('_', '-'),
    critical: CRITICAL.includes(name),
    line,
    time,
    message: `${details.subdevice ?? line}: ${what}`,
    ...details,
  };
}
