import type { Buffer } from 'buffer';
import { isError } from '../../base/errors';
import type { PacketLayer } from '../../circuits/packet-layer';
import type { StopOptions } from '../../stack/shutdown';
import { Stack, type StartOptions } from '../../stack/stack';
import type { Transport } from '../../transport/contract';
import { DISCONNECT_REASON, GUARDIAN_ERROR, LINK_STATE } from '../basics/constants';
import { type Failure, failure } from '../basics/errors';
import type { Refusal } from '../basics/events';
import { NO_CODES } from '../basics/setparam-values';
import type { Given } from '../config/changes';
import type { LineConfig, SubdeviceConfig } from '../config/config';
import { type Host, type ObjectState, Subdevice, type SubdeviceLine } from '../subdevice/subdevice';
import { LineObserver } from './observer';
import { LineQuality } from './quality';
import { stackOptions } from './stack-options';

/** One X25AM line: a protocol stack, and the subdevices that use its circuits. */
export class AccessLine implements SubdeviceLine {
  readonly name: string;
  /** From 1, in the order added. */
  readonly number: number;
  readonly host: Host;
  readonly transport: Transport;
  given: Given;
  config: LineConfig;
  /** By subdevice number less one. A deleted one leaves a gap for the next. */
  readonly slots: (Subdevice | undefined)[] = [];
  readonly subdevices = new Map<string, Subdevice>();
  /** The latest calls refused, oldest first. */
  readonly refusals: Refusal[] = [];
  /** Those of the latest Restart, in either direction. */
  restartCodes = NO_CODES;
  /** Why the line last went down, or did not start. */
  lastFailure: Error | undefined;
  /** The `DISCONNECT_REASON` of calls that a stop ends. */
  stopReason: number = DISCONNECT_REASON.STOPPED;
  /** Made at the first start, and again after the attributes have changed. */
  stack: Stack | undefined;
  quality: LineQuality | undefined;
  /** Hears each frame or packet, while SCF traces the line. */
  onMessage: ((direction: 'sent' | 'received', bytes: Buffer) => void) | undefined;

  constructor(name: string, number: number, host: Host, transport: Transport, given: Given, config: LineConfig) {
    this.name = name;
    this.number = number;
    this.host = host;
    this.transport = transport;
    this.given = given;
    this.config = config;
  }

  get manager(): PacketLayer | undefined {
    return this.stack?.manager;
  }

  /** Only XOT asks its line to read ahead, and a wrapper such as `tap` passes that on. */
  get isXot(): boolean {
    return this.manager?.readAhead !== undefined;
  }

  /** A line stays STARTED while a stop waits for its calls to end. */
  get state(): ObjectState {
    const state = this.stack?.state;
    if (state === 'stopping' && this.stack?.letsCallsGoOn) return 'STARTED';
    return state === 'up' || state === 'down' || state === 'starting' ? 'STARTED' : 'STOPPED';
  }

  get isStopping(): boolean {
    return this.stack?.state === 'stopping';
  }

  get linkState(): number {
    if (this.state === 'STOPPED') return LINK_STATE.DOWN;
    return this.manager?.isReady ? LINK_STATE.READY : LINK_STATE.NOT_READY;
  }

  /** Why the line can carry nothing now, if it cannot. */
  get obstacle(): Failure | undefined {
    if (this.state === 'STOPPED') {
      const why = `line ${this.name} ${this.stack ? 'is stopped' : 'has not been started'}`;
      return failure('DEVICE_DOWN', why, this.stopReason);
    }
    if (this.manager?.isReady) return undefined;
    const cause = this.lastFailure;
    const why = cause ? `the link is not up: ${cause.message}` : `the link of line ${this.name} is not yet up`;
    return { error: GUARDIAN_ERROR.DISCONNECTED, why, reason: DISCONNECT_REASON.LINK_FAILED, cause };
  }

  /** Error 66 for a request that would wait for a call or place one, from the beginning of a stop. */
  get callsBarred(): Failure | undefined {
    if (this.state === 'STOPPED') return this.obstacle;
    return this.isStopping ? failure('DEVICE_DOWN', `line ${this.name} is stopping`, this.stopReason) : undefined;
  }

  add(name: string, given: Given, config: SubdeviceConfig): void {
    const gap = this.slots.length > this.subdevices.size ? this.slots.indexOf(undefined) : this.slots.length;
    const subdevice = new Subdevice(name, gap + 1, this, given, config);
    this.slots[gap] = subdevice;
    this.subdevices.set(name, subdevice);
    subdevice.start();
  }

  remove(subdevice: Subdevice): void {
    if (this.subdevices.get(subdevice.name) !== subdevice) return;
    subdevice.stop(DISCONNECT_REASON.STOPPED);
    this.slots[subdevice.number - 1] = undefined;
    this.subdevices.delete(subdevice.name);
  }

  /** Takes a new configuration, while the line is stopped. The counters begin again. */
  configure(given: Given, config: LineConfig): void {
    this.given = given;
    this.config = config;
    this.stack = undefined;
    this.quality = undefined;
  }

  /** Resolves when the restart is done. If it rejects, the line is stopped again. */
  async start(options?: StartOptions): Promise<void> {
    try {
      await (this.stack ?? this.#build()).start(options);
    } catch (error) {
      if (this.state === 'STOPPED' && isError(error)) this.lastFailure = error;
      throw error;
    }
  }

  /** Waits as `options` say, clears every call, fails what is pending, and closes the transport. */
  async stop(options: StopOptions, reason: number): Promise<void> {
    if (!this.isStopping || reason === DISCONNECT_REASON.ABORTED) this.stopReason = reason;
    const stopped = this.stack?.stop(options);
    // A subdevice that still has a circuit may be draining, and during a wait its Clear may yet be confirmed.
    this.failRequests(({ connection }) => (this.stack?.letsCallsGoOn ? connection.isFree : !connection.circuit));
    await stopped;
  }

  failRequests(isDue: (subdevice: Subdevice) => boolean): void {
    const why = this.callsBarred;
    if (!why) return;
    for (const subdevice of this.subdevices.values()) if (isDue(subdevice)) subdevice.failAll(why);
  }

  #build(): Stack {
    const { name, transport, config, host } = this;
    const observer = new LineObserver(this);
    const options = stackOptions(config, host.clock, (packet, circuit) => observer.screen(packet, circuit));
    const stack = new Stack({ name: `line ${name}`, transport, observer, ...options });
    this.stack = stack;
    stack.onMessage = (direction, bytes): void => this.onMessage?.(direction, bytes);
    this.quality = new LineQuality(config.threshold, transport, stack);
    for (const subdevice of this.subdevices.values()) subdevice.bindPvc();
    return stack;
  }
}
