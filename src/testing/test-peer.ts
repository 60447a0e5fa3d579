import type { Buffer } from 'buffer';
import { checkClock, checkDigits, checkKeys, checkMilliseconds, invalid, isOptions } from '../base/check';
import type { Clock } from '../base/clock';
import { isError, X25Error } from '../base/errors';
import type { AcceptOptions } from '../circuits/call-options';
import type { Circuit } from '../line/circuit';
import type { IncomingCall } from '../line/incoming';
import type { TraceRecord } from '../trace/record';
import type { Transport } from '../transport/contract';
import { bytesOf } from './data-matcher';
import { FarEnd } from './far-end';
import { clearOptions, TestCall, type TestClearOptions } from './test-call';
import { Waiter, type WaitOptions } from './waiter';

/** For `new TestPeer()`. */
export interface TestPeerOptions {
  /** The clock that the line under test is given. By default the peer takes it from that line. */
  clock?: Clock | undefined;
  /** The calling address of the peer's calls: `'3110'` by default. */
  address?: string | undefined;
  /** How long a wait lasts, in ms: ten minutes on a virtual clock and three seconds on a real one, by default. */
  timeout?: number | undefined;
}

/** For `peer.call()` and `peer.answer()`: the options that a `Line` takes there, with user data as text too. */
export interface TestCallOptions extends Omit<AcceptOptions, 'userData'>, WaitOptions {
  /** In a Call, up to 16 bytes. With fast select, up to 128 in the Call and in its answer. */
  userData?: string | Uint8Array | undefined;
}

export const PEER_ADDRESS = '3110';

/** The far line checks the rest, by name. */
function lineOptions(name: string, options: TestCallOptions): AcceptOptions {
  if (!isOptions(options)) throw invalid(name, options, 'an object');
  if ('signal' in options) throw invalid(`${name}.signal`, options.signal, 'left out (timeout ends a wait)');
  const { timeout: _timeout, userData, ...rest }: TestCallOptions = options;
  return userData === undefined ? rest : { ...rest, userData: bytesOf('userData', userData) };
}

/**
 * Plays the far end of a `Line` or an `X25AM`, in whole records. It restarts, acknowledges, splits, joins and confirms
 * by itself. Every method that waits moves a virtual clock, and fails with a `ScriptError`.
 *
 * @example
 * const peer = new TestPeer({ clock });
 * await new Line({ transport: peer.transport, clock }).on('call', handler).start();
 * const call = await peer.call('3120');
 * await call.send('PAY 42');
 * await call.expect(/^APPROVED/);
 */
export class TestPeer {
  /** Give this to the line under test. The peer takes its role, modulo, sizes and channels from that line. */
  readonly transport: Transport;
  readonly #far: FarEnd;
  readonly #waiter: Waiter;
  readonly #calls = new Map<Circuit, TestCall>();

  constructor(options?: TestPeerOptions);
  /** @internal `checkRecovery` gives each run of a scenario a peer of its own, on the same line. */
  constructor(waiter: Waiter);
  constructor(options: TestPeerOptions | Waiter = {}) {
    this.#waiter = options instanceof Waiter ? options : waiterFor(options);
    this.#far = this.#waiter.far;
    this.transport = this.#far.transport;
  }

  /** Every packet that has crossed, with directions as the line sees them. It suits `replay` and the trace tools. */
  get exchange(): readonly TraceRecord[] {
    return this.#far.exchange;
  }

  /** @internal */
  get calls(): TestCall[] {
    return [...this.#calls.values()];
  }

  /** Calls the line, once it is up. If the call is refused, the error has its `clearCause` and `diagnostic`. */
  call(called: string, options: TestCallOptions & { calling?: string | undefined } = {}): Promise<TestCall> {
    return this.#waiter.step(TestPeer.prototype.call, async () => {
      checkDigits('the called address', called);
      const given = lineOptions('call options', options);
      const line = await this.#waiter.ready(options);
      const giveUp = new AbortController();
      const place = (): Promise<Circuit> => this.#far.call(line, called, given, giveUp);
      try {
        return this.#callOn(await this.#waiter.finish('call', `the call to ${called} to be accepted`, place, options));
      } catch (error) {
        if (!this.#waiter.isAbandoned) giveUp.abort();
        throw error;
      }
    });
  }

  /** Accepts the line's next call, which may have come already. */
  answer(options: TestCallOptions = {}): Promise<TestCall> {
    return this.#waiter.step(TestPeer.prototype.answer, async () => {
      const given = lineOptions('answer options', options);
      return this.#answerWith(options, (incoming) => this.#callOn(this.#far.track(incoming.accept(given))));
    });
  }

  /** Refuses the line's next call, and gives what its Call held. */
  refuse(options: TestClearOptions = {}): Promise<{ called: string; calling: string; userData: Buffer }> {
    return this.#waiter.step(TestPeer.prototype.refuse, async () => {
      const fields = clearOptions('refuse options', options);
      return this.#answerWith(options, (incoming) => {
        incoming.reject(fields);
        return { called: incoming.called, calling: incoming.calling, userData: incoming.userData };
      });
    });
  }

  /** The peer's end of one of the line's PVCs, once the line is up. */
  pvc(channel: number, options: WaitOptions = {}): Promise<TestCall> {
    return this.#waiter.step(TestPeer.prototype.pvc, async () => {
      checkKeys('pvc options', options, ['timeout']);
      const line = await this.#waiter.ready(options);
      return this.#callOn(this.#far.track(line.pvc(channel)));
    });
  }

  /** Restarts the packet layer, which ends every call and resets every PVC, and waits until the line is up again. */
  restart(options: WaitOptions = {}): Promise<void> {
    return this.#waiter.step(TestPeer.prototype.restart, async () => {
      checkKeys('restart options', options, ['timeout']);
      await this.#waiter.ready(options);
      this.#far.restart();
      await this.#waiter.ready(options);
    });
  }

  /** Takes the carrier away. */
  cut(reason: Error = new X25Error('X25_TRANSPORT', 'the test peer cut the carrier')): void {
    if (!isError(reason)) throw invalid('reason', reason, 'an Error');
    if (!this.#waiter.isAbandoned) this.#far.cut(reason);
  }

  /** Brings the carrier back. */
  restore(): void {
    if (!this.#waiter.isAbandoned) this.#far.restore();
  }

  async #answerWith<T>(options: WaitOptions, answer: (incoming: IncomingCall) => T): Promise<T> {
    await this.#waiter.ready(options);
    const result = answer(await this.#waiter.until('a call', () => this.#far.takeOffered(), options));
    await this.#waiter.settle();
    return result;
  }

  #callOn(circuit: Circuit): TestCall {
    const call = this.#calls.get(circuit) ?? new TestCall(circuit, this.#waiter);
    this.#calls.set(circuit, call);
    return call;
  }
}

function waiterFor(options: TestPeerOptions): Waiter {
  checkKeys('TestPeer options', options, ['clock', 'address', 'timeout']);
  const { clock, address = PEER_ADDRESS, timeout } = options;
  const far = new FarEnd(clock === undefined ? undefined : checkClock(clock), checkDigits('address', address));
  return new Waiter(far, timeout === undefined ? undefined : checkMilliseconds('timeout', timeout));
}
