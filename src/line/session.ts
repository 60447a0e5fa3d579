/** Stands between one `Circuit` and the engine: turns the engine's callbacks into settled promises and later events. */
import type { Buffer } from 'buffer';
import { type Deferred, deferred, RESOLVED, soon, within } from '../base/async';
import { type EventArgs, notify } from '../base/emitter';
import { X25Error } from '../base/errors';
import type { CallLimits } from '../circuits/call-options';
import type { VirtualCircuit } from '../circuits/circuit';
import { type Disruption, disruptionError } from '../circuits/disruption';
import type { CircuitHandler, ClearFields, ResetFields } from '../circuits/types';
import { DIAGNOSTIC } from '../codec/diagnostics';
import type { Facility, InterruptPacket, Packet, PacketOf } from '../codec/packet-types';
import type { Circuit, CircuitEvents } from './circuit';
import { Reader } from './reader';
import { Writer } from './writer';

/** How a call ended. */
export interface CallEnd {
  /** `'line'`: no Clear ended it, but a restart, a lost link or `stop()`. */
  by: 'local' | 'remote' | 'line';
  clearCause: number;
  diagnostic: number;
  /** From the peer's Clear, on a fast select call. */
  userData: Buffer | undefined;
  /** Of the peer's Clear, or of the confirmation of ours once that has come: charges, say, or a changed address. */
  facilities?: readonly Facility[] | undefined;
  /** What `receive()` rejects with. Undefined after a normal clear. */
  error: X25Error | undefined;
}

/** What a circuit needs from its line. */
export interface LineContext extends CallLimits {
  readonly maxRecordSize: number;
  report(error: Error): void;
  /** The line's stop, if one is under way, and what it loses. */
  stopping?(): Promise<X25Error | undefined> | undefined;
  /** Rejects with the error of an outage, slowly if the program keeps retrying. */
  paced?(error: X25Error): Promise<void>;
}

type Loss = X25Error | undefined | Promise<X25Error | undefined>;

/** A clear that we asked for, or one by the far DTE that gives no other reason than "normal disconnection". */
function isNormal({ by, cause, diagnostic, reason }: Disruption): boolean {
  const isPlain = diagnostic === DIAGNOSTIC.none || diagnostic === DIAGNOSTIC.normalDisconnection;
  return (by === 'owner' && !reason) || (by === 'peer' && (cause & 0x7f) === 0 && isPlain);
}

/** A transport or a network gives this as the reason of a Clear, or of its answer, when data of ours did not arrive. */
function dataLossIn(reason: Error | undefined): X25Error | undefined {
  return reason instanceof X25Error && reason.code === 'X25_DATA_LOST' ? reason : undefined;
}

export class Session implements CircuitHandler {
  readonly circuit: VirtualCircuit;
  readonly reader: Reader;
  readonly line: LineContext;
  /** Names the circuit in messages. */
  readonly subject: string;
  /** Hears of the call until it has a `face`. */
  setUp: Pick<CircuitHandler, 'connected' | 'ended'> | undefined;
  face: Circuit | undefined;

  readonly #writer: Writer;
  /** The end of the call, or the stop of a PVC's line. */
  #end: Disruption | undefined;
  #lastError: { readonly why: Disruption; readonly error: X25Error } | undefined;
  #callEnd: CallEnd | undefined;
  #closed: Deferred<CallEnd> | undefined;
  #resetting: Deferred<void> | undefined;
  #clearing: Deferred<void> | undefined;
  #ending: Promise<void> | undefined;
  /** Ends the wait of `end()` for the last acknowledgement, or with the reset that has dropped it. */
  #onAcknowledged: ((reset?: Disruption) => void) | undefined;
  /** A reset that may have lost data of ours, and that neither a read nor `end()` has reported. */
  #lossyReset: Disruption | undefined;
  /** What the transport could not deliver before it confirmed our Clear. */
  #lossAtClear: Loss;

  constructor(circuit: VirtualCircuit, subject: string, line: LineContext) {
    this.circuit = circuit;
    this.subject = subject;
    this.line = line;
    this.reader = new Reader(circuit, line.maxRecordSize, this);
    this.#writer = new Writer(circuit, line.settings.clock, this);
    circuit.own(this);
  }

  get over(): Disruption | undefined {
    return this.#end;
  }

  get isOpen(): boolean {
    return !this.#end;
  }

  get closed(): Promise<CallEnd> {
    this.#closed ??= deferred();
    if (this.#end) this.#closed.resolve(this.#describe(this.#end));
    return this.#closed.promise;
  }

  send(data: Uint8Array, q: boolean, d: boolean, m: boolean, signal: AbortSignal | undefined): Promise<void> {
    this.#checkOpen();
    if (this.#ending) throw new X25Error('X25_INVALID_STATE', `${this.subject} is ending, and takes no more data`);
    return this.#writer.send(data, q, d, m, signal);
  }

  interrupt(data: Uint8Array): Promise<void> {
    this.#checkOpen();
    return new Promise((confirmed, reject) => {
      this.circuit.interrupt({ data, confirmed, failed: (why) => reject(this.errorFor(why)) });
    });
  }

  requestReset(fields: ResetFields): Promise<void> {
    this.#checkOpen();
    // A second Reset could draw a second confirmation, which would be a protocol error.
    if (this.circuit.state !== 'resetSent' && !this.circuit.reset(fields)) {
      const error = new X25Error('X25_LINE_DOWN', `${this.subject} cannot be reset while its line is down`);
      return this.line.paced?.(error) ?? Promise.reject(error);
    }
    this.#writer.told();
    this.#resetting ??= deferred();
    return this.#resetting.promise;
  }

  clear(fields: ClearFields): Promise<void> {
    if (this.circuit.isPermanent) throw new X25Error('X25_INVALID_STATE', `${this.subject} cannot be cleared`);
    if (!this.#end) {
      this.#writer.flush();
      this.circuit.clear(fields);
      this.#clearing = deferred();
    }
    return this.#clearing?.promise ?? RESOLVED;
  }

  end(linger: number): Promise<void> {
    this.#ending ??= this.#flushAndClear(linger).finally(() => {
      if (this.circuit.isPermanent) this.#ending = undefined;
    });
    return this.#ending;
  }

  async #flushAndClear(linger: number): Promise<void> {
    const { circuit } = this;
    this.#writer.flush();
    let why = !this.#end && circuit.queued > 0 ? await this.#writer.drained() : undefined;
    if (!this.#end && linger > 0 && circuit.unacknowledged > 0) {
      const { promise, resolve } = deferred();
      this.#onAcknowledged = (reset): void => {
        why ??= reset;
        resolve();
      };
      await within(this.line.settings.clock, linger, promise);
      this.#onAcknowledged = undefined;
    }
    why ??= this.#end && !isNormal(this.#end) ? this.#end : this.#writer.droppedBy;
    why ??= this.#lossyReset;
    this.#lossyReset = undefined;
    let loss = dataLossIn(this.#end?.reason) ?? (why && this.errorFor(why));
    if (!circuit.isPermanent) await this.clear({ diagnostic: loss ? DIAGNOSTIC.abnormalDisconnection : 0 });
    loss ??= await this.#lossAtClear;
    if (loss) throw loss;
  }

  /** What a read rejects with, for a reset or the end of the call. Undefined for a normal end. */
  errorForRead(why: Disruption, isInRecord: boolean): X25Error | undefined {
    if (why !== this.#end) {
      this.#lossyReset = undefined;
      this.#writer.told();
      return this.errorFor(why);
    }
    if (isInRecord && why.by !== 'owner') return disruptionError(`${this.subject}, in the middle of a record,`, why);
    return isNormal(why) ? undefined : this.errorFor(why);
  }

  /** One error serves all the requests that one disruption fails: making an error costs microseconds. */
  errorFor(why: Disruption): X25Error {
    if (this.#lastError?.why !== why) this.#lastError = { why, error: disruptionError(this.subject, why) };
    return this.#lastError.error;
  }

  // The engine's callbacks.

  connected(answer: PacketOf<'callAccepted'>, peer: string | undefined): void {
    this.setUp?.connected?.(answer, peer);
  }

  readable(): void {
    this.reader.serve();
  }

  acknowledged(): void {
    if (this.circuit.unacknowledged === 0) this.#onAcknowledged?.();
  }

  interrupted({ userData }: InterruptPacket): void {
    // Confirmed only once it has been heard, so that a peer cannot pile up events.
    soon(() => {
      this.#emit('interrupt', userData);
      this.circuit.confirmInterrupt();
    });
  }

  reset(why: Disruption): void {
    if (why.by === 'stop') {
      // The PVC outlives this session, and what comes after the next start is for the next one.
      this.circuit.setBusy(false);
      this.circuit.read();
      this.circuit.disown();
      this.ended(why);
      return;
    }
    const wasInRecord = this.#writer.disrupted(why);
    const mayHaveLost = why.by !== 'owner' && (wasInRecord || this.circuit.stats.packetsSent > 0);
    if (mayHaveLost || this.#lossyReset) this.#lossyReset = why;
    this.#onAcknowledged?.(why);
    this.circuit.confirmReset();
    if (this.#resetting && (why.by === 'link' || why.by === 'restart')) this.#settleReset(this.errorFor(why));
    this.reader.serve();
    soon(() => {
      if (!this.face?.listenerCount('reset')) return;
      this.#writer.told();
      this.#emit('reset', this.errorFor(why));
    });
  }

  resetDone(answer: Packet | undefined): void {
    const details = { diagnostic: DIAGNOSTIC.resetTimeExpired };
    this.#settleReset(
      answer ? undefined : new X25Error('X25_TIMEOUT', `${this.subject}: no answer to its Reset`, details),
    );
  }

  ended(why: Disruption): void {
    this.#end = why;
    this.#writer.disrupted(why);
    this.#onAcknowledged?.();
    if (this.#resetting) this.#settleReset(this.errorFor(why));
    this.#closed?.resolve(this.#describe(why));
    this.reader.serve();
    this.setUp?.ended?.(why);
  }

  stopping(): boolean {
    this.#writer.flush();
    return this.face?.hasMoreToSend?.() === true;
  }

  released(answer: Packet | undefined, timedOut: boolean, reason: Error | undefined): void {
    if (!this.#clearing) return;
    const facilities = answer && 'facilities' in answer ? answer.facilities : undefined;
    if (facilities?.length && this.#end) this.#describe(this.#end).facilities = facilities;
    this.#lossAtClear = answer ? dataLossIn(reason) : this.#lossWithoutAnswer();
    const details = { diagnostic: DIAGNOSTIC.clearTimeExpired };
    if (timedOut)
      this.#clearing.reject(new X25Error('X25_TIMEOUT', `${this.subject}: no answer to its Clear`, details));
    else this.#clearing.resolve();
  }

  /** Only the answer to our Clear shows that the data before it has arrived. A stop may still deliver both. */
  #lossWithoutAnswer(): Loss {
    if (this.circuit.unacknowledged === 0) return undefined;
    const message = `${this.subject} lost its line before the peer had acknowledged its last data`;
    return this.line.stopping?.() ?? new X25Error('X25_DATA_LOST', message);
  }

  #emit<Name extends keyof CircuitEvents>(event: Name, ...args: EventArgs<CircuitEvents, Name>): void {
    const onFailure = (error: Error): void => {
      this.circuit.clear({ diagnostic: DIAGNOSTIC.abnormalDisconnection }, error);
      this.line.report(error);
    };
    if (this.face) notify<CircuitEvents, Name>(this.face, onFailure, event, ...args);
  }

  #checkOpen(): void {
    if (this.#end) throw this.errorFor(this.#end);
  }

  #settleReset(error: X25Error | undefined): void {
    if (error) this.#resetting?.reject(error);
    else this.#resetting?.resolve();
    this.#resetting = undefined;
  }

  #describe(why: Disruption): CallEnd {
    const isLine = why.by === 'link' || why.by === 'restart' || why.by === 'stop';
    const side = why.by === 'peer' ? 'remote' : 'local';
    const clear = why.packet?.type === 'clear' ? why.packet : undefined;
    this.#callEnd ??= {
      by: isLine ? 'line' : side,
      clearCause: why.cause,
      diagnostic: why.diagnostic,
      userData: clear?.userData,
      ...(clear?.facilities?.length ? { facilities: clear.facilities } : {}),
      error: isNormal(why) ? undefined : this.errorFor(why),
    };
    return this.#callEnd;
  }
}
