import type { Buffer } from 'buffer';
import { deferred, ignore } from '../base/async';
import { checkBoolean, checkInteger, checkKeys, checkMilliseconds } from '../base/check';
import { X25Error } from '../base/errors';
import { Queue } from '../base/queue';
import type { ClearOptions, ResetOptions } from '../circuits/call-options';
import type { Facility } from '../codec/packet-types';
import type { Circuit } from '../line/circuit';
import type { ReceivedRecord } from '../line/reader';
import type { CallEnd } from '../line/session';
import { bytesOf, checkMatcher, type DataMatcher, dataDifference, spellData, spellMatcher } from './data-matcher';
import { firstDifference, spellValue } from './script-pattern';
import { spellCodes, spellFailure, type Waiter, type WaitOptions } from './waiter';

/** For `call.clear()` and `peer.refuse()`. The codes are 0 by default. */
export interface TestClearOptions extends Omit<ClearOptions, 'userData'>, WaitOptions {
  /** The same as `cause`, under the name that errors give it. */
  clearCause?: number | undefined;
  /** Up to 128 bytes, on a fast select call only. */
  userData?: string | Uint8Array | undefined;
}

/** The codes of a Clear or a Reset that a test expects. Those left out may be anything. */
interface ExpectedCodes extends WaitOptions {
  diagnostic?: number | undefined;
}

type ResetCodes = { resetCause: number; diagnostic: number };

/** With this many records unread the peer stops acknowledging, so that a handler that writes for ever is held. */
const MOST_UNREAD = 10_000;

export function clearOptions(name: string, options: TestClearOptions): ClearOptions {
  checkKeys(name, options, ['clearCause', 'cause', 'diagnostic', 'userData', 'facilities', 'timeout']);
  const { clearCause, cause = clearCause, diagnostic, facilities, userData } = options;
  checkCodes({ clearCause, cause, diagnostic });
  return {
    cause,
    diagnostic,
    facilities,
    userData: userData === undefined ? undefined : bytesOf('userData', userData),
  };
}

/** Gives those of the codes that are stated. */
function checkCodes(codes: Record<string, number | undefined>): Record<string, number> {
  const stated = Object.entries(codes).filter(([, code]) => code !== undefined);
  return Object.fromEntries(stated.map(([name, code]) => [name, checkInteger(name, code, 0, 255)]));
}

function spellRecord({ data, q }: ReceivedRecord): string {
  return `${spellData(data)}${q ? ' with the Q bit' : ''}`;
}

/**
 * A `TestPeer`'s end of a call or a PVC. It acknowledges and joins what the line sends, and keeps the records for
 * `expect`. Resets and interrupts are confirmed, and kept apart, so that a test may pass over them.
 */
export class TestCall {
  /** The called address. */
  readonly called: string;
  /** The calling address. */
  readonly calling: string;
  /** From the line's Call or Call Accepted. Empty if it had none. */
  readonly userData: Buffer;
  /** From the line's Call or Call Accepted. `readFacilities` gives them by name. */
  readonly facilities: readonly Facility[];

  readonly #circuit: Circuit;
  readonly #waiter: Waiter;
  readonly #records = new Queue<ReceivedRecord>();
  readonly #resets = new Queue<ResetCodes>();
  readonly #interrupts = new Queue<Buffer>();
  #onRoom: () => void = ignore;
  #awaitsOwnReset = false;
  /** Set once every record that came before the end is in the queue. */
  #end: CallEnd | undefined;

  /** @internal */
  constructor(circuit: Circuit, waiter: Waiter) {
    this.called = circuit.called;
    this.calling = circuit.calling;
    this.userData = circuit.userData;
    this.facilities = circuit.facilities;
    this.#circuit = circuit;
    this.#waiter = waiter;
    circuit.on('interrupt', (data) => this.#keep(this.#interrupts, data));
    circuit.on('reset', ({ resetCause = 0, diagnostic = 0 }) => {
      if (!this.#awaitsOwnReset) this.#keep(this.#resets, { resetCause, diagnostic });
      this.#awaitsOwnReset = false;
    });
    void this.#readAll();
  }

  /** False once either end has cleared the call. */
  get isOpen(): boolean {
    return this.#circuit.isOpen;
  }

  /** Sends one record, of any length. Resolves when its last packet has left, so a long one needs a reader. */
  send(
    data: string | Uint8Array,
    options: WaitOptions & { q?: boolean | undefined; d?: boolean | undefined; m?: boolean | undefined } = {},
  ): Promise<void> {
    return this.#waiter.step(TestCall.prototype.send, async () => {
      checkKeys('send options', options, ['q', 'd', 'm', 'timeout']);
      const bytes = bytesOf('data', data);
      const { q, d, m } = options;
      const send = (): Promise<void> => this.#circuit.send(bytes, { q, d, m });
      await this.#waiter.finish('send', `the line to take ${spellData(bytes)}`, send, options);
    });
  }

  /** Waits for the next record, which must match. With no matcher, any record will do. */
  expect(matcher?: DataMatcher, options: WaitOptions & { q?: boolean | undefined } = {}): Promise<ReceivedRecord> {
    return this.#waiter.step(TestCall.prototype.expect, async () => {
      checkKeys('expect options', options, ['q', 'timeout']);
      const { q } = options;
      const what = matcher === undefined ? 'a record' : spellMatcher(checkMatcher('the record to expect', matcher));
      const expected = q === undefined ? what : `${what} ${checkBoolean('q', q) ? 'with' : 'without'} the Q bit`;
      const next = await this.#waiter.until(expected, () => this.#next(), options);
      if ('by' in next) throw this.#unexpected(next, expected);
      const wrongQ = q !== undefined && q !== next.q ? 'the Q bit differs' : undefined;
      const difference = wrongQ ?? (matcher === undefined ? undefined : dataDifference(matcher, next.data));
      if (!difference) return next;
      throw this.#waiter.failure(`The line sent another record: ${difference}.`, expected, spellRecord(next));
    });
  }

  /** Waits for the line to clear the call, with no record before that, and says how it ended. */
  expectClear(
    options: ExpectedCodes & { clearCause?: number | undefined; userData?: DataMatcher | undefined } = {},
  ): Promise<CallEnd> {
    return this.#waiter.step(TestCall.prototype.expectClear, async () => {
      checkKeys('expectClear options', options, ['clearCause', 'diagnostic', 'userData', 'timeout']);
      const { clearCause, diagnostic, userData } = options;
      const data = userData === undefined ? {} : { userData: checkMatcher('userData', userData) };
      const wanted = { ...checkCodes({ clearCause, diagnostic }), ...data };
      const expected = Object.keys(wanted).length > 0 ? `a clear with ${spellValue(wanted)}` : 'a clear';
      const next = await this.#waiter.until(expected, () => this.#next(), options);
      if (!('by' in next) || next.by !== 'remote') throw this.#unexpected(next, expected);
      const difference = firstDifference(wanted, next);
      if (!difference) return next;
      throw this.#waiter.failure(`The line sent another clear: ${difference}.`, expected, spellCodes(next));
    });
  }

  /** Waits for a reset that the peer did not ask for, and gives its codes. */
  expectReset(options: ExpectedCodes & { resetCause?: number | undefined } = {}): Promise<ResetCodes> {
    return this.#waiter.step(TestCall.prototype.expectReset, async () => {
      checkKeys('expectReset options', options, ['resetCause', 'diagnostic', 'timeout']);
      const wanted = checkCodes({ resetCause: options.resetCause, diagnostic: options.diagnostic });
      const expected = Object.keys(wanted).length > 0 ? `a reset with ${spellValue(wanted)}` : 'a reset';
      const next = await this.#waiter.until(expected, () => this.#resets.shift() ?? this.#end, options);
      if ('by' in next) throw this.#unexpected(next, expected);
      const difference = firstDifference(wanted, next);
      if (!difference) return next;
      throw this.#waiter.failure(`The line sent another reset: ${difference}.`, expected, spellCodes(next));
    });
  }

  /** Waits for an interrupt, whose data must match, and gives the data. */
  expectInterrupt(matcher?: DataMatcher, options: WaitOptions = {}): Promise<Buffer> {
    return this.#waiter.step(TestCall.prototype.expectInterrupt, async () => {
      checkKeys('expectInterrupt options', options, ['timeout']);
      const what = matcher === undefined ? '' : ` with ${spellMatcher(checkMatcher('the data to expect', matcher))}`;
      const expected = `an interrupt${what}`;
      const next = await this.#waiter.until(expected, () => this.#interrupts.shift() ?? this.#end, options);
      if ('by' in next) throw this.#unexpected(next, expected);
      const difference = matcher === undefined ? undefined : dataDifference(matcher, next);
      if (!difference) return next;
      throw this.#waiter.failure(`The line sent another interrupt: ${difference}.`, expected, spellData(next));
    });
  }

  /** Lets `ms` pass, and fails if a record is unread or the call has ended. */
  expectNothing(ms = 0): Promise<void> {
    return this.#waiter.step(TestCall.prototype.expectNothing, async () => {
      const next = await this.#waiter.poll(() => this.#next(), checkMilliseconds('ms', ms));
      if (next) throw this.#unexpected(next, `nothing for ${ms} ms`);
    });
  }

  /** Clears the call, and waits for the confirmation. If the call is over already, it does nothing. */
  clear(options: TestClearOptions = {}): Promise<void> {
    return this.#waiter.step(TestCall.prototype.clear, async () => {
      const fields = clearOptions('clear options', options);
      await this.#waiter.finish('clear', 'a Clear Confirmation', () => this.#circuit.clear(fields), options);
    });
  }

  /** Resets the circuit, and waits for the confirmation. `resetCause` is another name for `cause`. */
  reset(options: ResetOptions & WaitOptions & { resetCause?: number | undefined } = {}): Promise<void> {
    return this.#waiter.step(TestCall.prototype.reset, async () => {
      checkKeys('reset options', options, ['resetCause', 'cause', 'diagnostic', 'timeout']);
      const { resetCause, cause = resetCause, diagnostic } = options;
      checkCodes({ resetCause });
      const reset = (): Promise<void> => this.#circuit.reset({ cause, diagnostic });
      this.#awaitsOwnReset = true;
      await this.#waiter.finish('reset', 'a Reset Confirmation', reset, options).finally(() => {
        this.#awaitsOwnReset = false;
      });
    });
  }

  /** Sends an interrupt of 1 to 32 bytes, by default one zero, and waits for the confirmation. */
  interrupt(data: string | Uint8Array = Uint8Array.of(0), options: WaitOptions = {}): Promise<void> {
    return this.#waiter.step(TestCall.prototype.interrupt, async () => {
      checkKeys('interrupt options', options, ['timeout']);
      const interrupt = (): Promise<void> => this.#circuit.interrupt(bytesOf('interrupt data', data));
      await this.#waiter.finish('interrupt', 'an Interrupt Confirmation', interrupt, options);
    });
  }

  /** Sends RNR, so that the handler's writes wait until `resume()`. */
  stall(): void {
    if (!this.#waiter.isAbandoned) this.#circuit.pause();
  }

  /** Lets the line send again. */
  resume(): void {
    if (!this.#waiter.isAbandoned) this.#circuit.resume();
  }

  /** @internal Fails if a record has come that nothing has expected. */
  checkAllRead(): void {
    const record = this.#records.peek();
    if (record) throw this.#unexpected(record, 'no more records');
  }

  #next(): ReceivedRecord | CallEnd | undefined {
    this.#onRoom();
    return this.#records.shift() ?? this.#end;
  }

  #keep<T>(queue: Queue<T>, item: T): void {
    queue.push(item);
    this.#waiter.far.changed();
  }

  async #readAll(): Promise<void> {
    for (;;) {
      while (this.#records.length >= MOST_UNREAD) {
        const room = deferred();
        this.#onRoom = room.resolve;
        await room.promise;
      }
      try {
        // The signal ends this read, so that the next run of a scenario can read the PVC.
        const record = await this.#circuit.receive({ signal: this.#waiter.signal });
        if (!record) break;
        this.#keep(this.#records, record);
      } catch (error) {
        if (!(error instanceof X25Error && error.code === 'X25_RESET')) break;
      }
    }
    this.#end = await this.#circuit.closed;
    this.#waiter.far.changed();
  }

  #unexpected(next: ReceivedRecord | CallEnd, expected: string): Error {
    if (!('by' in next)) return this.#waiter.failure('The line sent a record.', expected, spellRecord(next));
    if (next.by === 'remote') return this.#waiter.failure('The line cleared the call.', expected, spellCodes(next));
    const why = next.error ? spellFailure(next.error) : 'nothing, since the peer has cleared it';
    return this.#waiter.failure('The call is over.', expected, why);
  }
}
