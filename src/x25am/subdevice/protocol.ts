/**
 * What PTP and ITI each supply. The subdevice has already dealt with states, calls, CONTROL 11 and 17, and `{ call }`.
 *
 * Everything here is synchronous, and none of it runs users' code: ending a request only settles a promise. A protocol
 * moves data through the `VirtualCircuit` that `began` hands it, and ends a call with `subdevice.connection.clear`.
 */

import type { Clock } from '../../base/clock';
import type { VirtualCircuit } from '../../circuits/circuit';
import type { Disruption } from '../../circuits/disruption';
import type { CallPacket, InterruptPacket, Packet } from '../../codec/packet-types';
import { type Failure, failure } from '../basics/errors';
import type { Settings } from '../basics/settings';
import type { BufferSizes } from '../calls/xot-sizes';
import type { LineConfig, ProtocolName, SubdeviceConfig } from '../config/config';
import type { OpenFile } from '../file-system/open-file';
import type { Request } from '../file-system/request';
import type { CallControl } from './call-control';

/** A reset, or the end of a call. */
export interface Loss {
  /** What pending requests end with: 122, 140 or 66, with the reason, cause and diagnostic. */
  readonly failure: Failure;
  readonly why: Disruption;
  /** The application asked for it, or a CONTROL has reported it, so no later read need be told. */
  readonly isKnown: boolean;
}

type CallFacts = 'circuit' | 'obstacle' | 'failureFor' | 'isFree' | 'isClearing' | 'isControlling' | 'awaitsOwnClear';
type CallActions = 'place' | 'answer' | 'accept' | 'clear' | 'disconnect' | 'finishWhenCleared' | 'dropsInput';

/** All that a protocol may see and do of its subdevice. */
export interface ProtocolHost {
  readonly config: SubdeviceConfig;
  readonly settings: Readonly<Settings>;
  readonly files: ReadonlySet<OpenFile>;
  readonly connection: Pick<CallControl, CallFacts | CallActions>;
  readonly line: {
    readonly config: LineConfig;
    readonly isXot: boolean;
    readonly obstacle: Failure | undefined;
    readonly callsBarred: Failure | undefined;
    readonly host: { readonly clock: Clock };
  };
  restoreSettings(): void;
  setFirstPacketSize(size: number): void;
  reportBreak(owner: OpenFile, tag: number): void;
}

export type Protocols = Partial<Record<ProtocolName, (host: ProtocolHost) => Protocol>>;

export interface Protocol {
  /** Whether a READ is posted that would take an Incoming Call itself. Only then is `offered` called. */
  readonly readsCalls: boolean;
  /** Whether the last close would throw away input, or the rest of a record that has yet to come. */
  readonly holdsInput: boolean;
  /** Whether the peer waits for the rest of a record, so that a PVC must be reset before anyone else writes to it. */
  readonly isWritingRecord?: boolean;
  /** If true, `write` gets the application's own buffer, and must copy whatever it keeps after it has returned. */
  readonly borrowsWrites?: boolean;

  /** `file` is already in `subdevice.files`. */
  opened?(file: OpenFile, isFirst: boolean): void;
  /** Its requests have been cancelled. At the last close the call has been cleared, and the settings restored. */
  closed(file: OpenFile, isLast: boolean): void;

  /** `subdevice.connection.obstacle` is the failure to give while there is no call. */
  read(request: Request): void;
  /** WRITE and WRITEREAD. */
  write(request: Request): void;
  /** Whether this is a WRITEREAD that only reads: step one of a two-step read. */
  sendsNothing?(request: Request): boolean;
  /** CONTROL 12 on an SVC: see `connection.disconnect` and `connection.finishWhenCleared`. */
  disconnect(request: Request): void;
  /**
   * Takes the request and returns true if the function is its own, as 28 and 31 must be. It may complete it later.
   * `procedures/setmode.ts` has the shared parts.
   */
  setmode(request: Request): boolean;
  /** The same, for functions that `procedures/setparam.ts` lacks. `request.finishWithin` returns the old value. */
  setparam(request: Request): boolean;

  /** A call is being set up in either direction, or a PVC has joined its line. What is left of the last call goes. */
  began(circuit: VirtualCircuit): void;
  /** The subdevice has let go of its PVC, if it had one. */
  left?(): void;
  offered?(call: CallPacket): void;
  /** A switched call has connected, in either direction. Data sent now goes ahead of the application's. */
  connected?(sizes: BufferSizes | undefined): void;
  /** A Data packet has joined the queue of the circuit's `read`. */
  readable(): void;
  /** The peer can send no other until the circuit's `confirmInterrupt`. */
  interrupted(packet: InterruptPacket): void;
  /** A packet that is not queued and that no CONTROL was waiting for: RR, RNR, an answer, Restart or Diagnostic. */
  packet?(packet: Packet): void;
  /** Either side has reset the circuit, or a PVC has lost its line. The engine's queues are empty. */
  reset(loss: Loss): void;
  /** The call is over, connected or not. What it had received can still be taken. */
  ended(loss: Loss): void;
  /** Ends every pending request and forgets all that is buffered: the line or subdevice is stopping or has failed. */
  failAll(failure: Failure): void;
}

/** Error 21 if a request moves more than MAXIOSIZE, or reads too little for the header that its buffers have. */
export function countFault(
  { operation, data, readCount }: Request,
  maxiosize: number,
  header = 0,
): Failure | undefined {
  const count = Math.max(data.length, readCount);
  if (count - header > maxiosize) {
    return failure('BAD_COUNT', `a count of ${count} is above the line's MAXIOSIZE of ${maxiosize}`);
  }
  if (operation === 'write' || readCount >= header) return undefined;
  return failure('BAD_COUNT', `a read count of ${readCount} has no room for the ${header} bytes of the MCW`);
}
