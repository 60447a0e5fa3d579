import { Buffer } from 'buffer';
import { deferred, ignore } from '../base/async';
import { copyOf } from '../base/bytes';
import { checkBoolean, checkKeys, checkMilliseconds, checkOneOf, invalid, isBytes } from '../base/check';
import { isError, X25Error } from '../base/errors';
import { Queue } from '../base/queue';
import type { FrameType } from '../codec/frame-types';
import { PACKET_NAMES } from '../codec/names';
import type { Packet } from '../codec/packet-types';
import { recordOn, type TraceRecord } from '../trace/record';
import type { LineSettings, Transport, TransportSink } from '../transport/contract';
import type { DataMatcher } from './data-matcher';
import { fromCaller, ScriptError, spellMessage } from './script-error';
import { FrameLevel, type Level, PacketLevel, type ScriptedFrame } from './script-levels';
import {
  checkPattern,
  type FrameWith,
  firstDifference,
  firstOctetDifference,
  literalBytes,
  type PacketWith,
  parseHexPattern,
  sendable,
  spellValue,
} from './script-pattern';
import { nextTurn } from './turn';
import { defaultPatience, nothingCame, waitFor } from './wait';

type Carries = Transport['carries'];
type Pattern<C extends Carries, Data = DataMatcher> = C extends 'frames' ? FrameWith<Data> : PacketWith<Data>;
type Decoded<C extends Carries> = C extends 'frames' ? ScriptedFrame : Packet;
type Matched<C extends Carries, P> = P extends { type: infer Type } ? Decoded<C> & { type: Type } : Decoded<C>;

/** For `new ScriptedPeer()`. */
export interface ScriptedPeerOptions<C extends Carries = Carries> {
  /** The level of the script: `'packets'` (the default) or LAPB `'frames'`. */
  carries?: C;
  /** Whether the peer answers the link set-up and the restart by itself each time the carrier comes. True by default. */
  handshake?: boolean;
  /** Types to pass over unless they are what is expected. By default `['rr']` for packets, and none for frames. */
  ignore?: readonly NonNullable<Pattern<C>['type']>[];
  /** How long `expect` waits, in ms: ten minutes on a virtual clock and three seconds on a real one, by default. */
  timeout?: number;
}

const FRAME_TYPES: readonly FrameType[] = ['i', 'rr', 'rnr', 'rej', 'sabm', 'sabme', 'disc', 'dm', 'ua', 'frmr'];

interface Expectation {
  describe(): string;
  /** How the message departs from it, if it does. */
  difference(bytes: Buffer): string | undefined;
}

/**
 * Plays the far end of a line from a script. Messages are hex, bytes, or objects with the fields that matter.
 *
 * @example
 * const peer = new ScriptedPeer();
 * const line = new Line({ transport: peer.transport, clock });
 * await clock.run(line.start());
 * const calling = line.call('3120');
 * await peer.expect({ type: 'call', called: '3120' });
 * peer.send({ type: 'callAccepted' });
 */
export class ScriptedPeer<C extends Carries = 'packets'> {
  /** Give this to the line under test. */
  readonly transport: Transport;
  readonly #exchange: TraceRecord[] = [];
  readonly #unread = new Queue<TraceRecord>();
  readonly #handshake: boolean;
  readonly #ignored: readonly string[];
  readonly #timeout: number | undefined;
  /** Outlasts `close`, so that a script can still read what a stopping line sent. */
  #opened: { readonly line: LineSettings; readonly level: Level } | undefined;
  #sink: TransportSink | undefined;
  #isCut = false;
  #onUnread: () => void = ignore;
  #reading: Promise<unknown> = Promise.resolve();

  constructor(options: ScriptedPeerOptions<C> = {}) {
    checkKeys('ScriptedPeer options', options, ['carries', 'handshake', 'ignore', 'timeout']);
    const carries = checkOneOf('carries', options.carries ?? 'packets', ['frames', 'packets']);
    this.#handshake = checkBoolean('handshake', options.handshake ?? true);
    this.#ignored = options.ignore ?? (carries === 'packets' ? ['rr'] : []);
    if (!Array.isArray(this.#ignored)) throw invalid('ignore', options.ignore, 'a list of types, such as ["rr"]');
    const types = carries === 'packets' ? Object.keys(PACKET_NAMES) : FRAME_TYPES;
    for (const type of this.#ignored) checkOneOf('each of ignore', type, types);
    this.#timeout = options.timeout === undefined ? undefined : checkMilliseconds('timeout', options.timeout);
    this.transport = {
      carries,
      open: (sink: TransportSink): void => this.#open(sink),
      send: (message: Uint8Array): void => this.#heard(message),
      close: (): void => {
        this.#sink = undefined;
      },
    };
  }

  /** Everything that has crossed, with directions as the line sees them. It suits `replay` and the trace tools. */
  get exchange(): readonly TraceRecord[] {
    return this.#exchange;
  }

  /**
   * Sends messages to the line. An object needs only its `type`: the channel is that of the latest circuit (or a free
   * one, for a Call), and the sequence numbers, modulo and address are the right ones, unless it says otherwise.
   */
  send(...messages: readonly (string | Uint8Array | Pattern<C, string | Uint8Array>)[]): void {
    if (!this.#sink || !this.#opened || this.#isCut) {
      const why = this.#sink ? 'the carrier is cut' : 'its transport is not open; start the line first';
      throw new X25Error('X25_INVALID_STATE', `the scripted peer cannot send, because ${why}`);
    }
    // All are checked before any is sent. Each is encoded in its turn, since its numbers depend on those before.
    const checked = messages.map((message) => {
      if (typeof message === 'string' || isBytes(message)) return literalBytes(message);
      checkPattern(this.transport.carries, message);
      return sendable(message);
    });
    for (const message of checked) {
      const bytes = isBytes(message) ? message : this.#opened.level.encode(message);
      this.#record(bytes, 'received');
      this.#sink.receive(bytes);
    }
  }

  /**
   * Waits for the line's next message, and resolves with it decoded. Rejects with a `ScriptError` if it differs or
   * does not come. In hex, `??` stands for any octet, and `userData` may be any `DataMatcher`. A virtual clock moves until the message comes.
   */
  expect<const P extends string | Uint8Array | Pattern<C>>(
    pattern: P,
    options: { timeout?: number } = {},
  ): Promise<Matched<C, P>> {
    return this.#inTurn(ScriptedPeer.prototype.expect, async ({ clock }, level) => {
      checkKeys('expect options', options, ['timeout']);
      const timeout = checkMilliseconds('timeout', options.timeout ?? this.#timeout ?? defaultPatience(clock));
      const expected = this.#expectation(pattern, level);
      const record = await this.#next(timeout, (bytes) => expected.difference(bytes) === undefined);
      const difference = record && expected.difference(record.bytes);
      if (record && !difference) return level.decode(record.bytes) as Matched<C, P>;
      const problem = record ? `The line sent something else: ${difference}.` : nothingCame(clock, timeout);
      throw new ScriptError(problem, expected.describe(), record, this.#exchange);
    });
  }

  /** Lets `ms` pass, and rejects if the line has sent anything that the script has neither read nor ignored. */
  expectNothing(ms = 0): Promise<void> {
    return this.#inTurn(ScriptedPeer.prototype.expectNothing, async () => {
      const record = await this.#next(checkMilliseconds('ms', ms), () => false);
      if (record) throw new ScriptError('The line was not silent.', `nothing for ${ms} ms`, record, this.#exchange);
    });
  }

  /** Takes the carrier away. */
  cut(reason: Error = new X25Error('X25_TRANSPORT', 'the scripted peer cut the carrier')): void {
    if (!isError(reason)) throw invalid('reason', reason, 'an Error');
    this.#isCut = true;
    this.#sink?.down(reason);
  }

  /** Brings the carrier back. */
  restore(): void {
    if (!this.#isCut) return;
    this.#isCut = false;
    this.#raiseCarrier();
  }

  #open(sink: TransportSink): void {
    if (this.#sink) throw new X25Error('X25_INVALID_STATE', "the scripted peer's transport is open already");
    const { line } = sink;
    this.#sink = sink;
    this.#opened = { line, level: this.transport.carries === 'frames' ? new FrameLevel(line) : new PacketLevel(line) };
    if (!this.#isCut) this.#raiseCarrier();
  }

  #raiseCarrier(): void {
    if (this.#handshake) this.#opened?.level.expectGreeting();
    this.#sink?.up();
  }

  #heard(message: Uint8Array): void {
    if (!this.#sink || this.#isCut) return;
    const record = this.#record(copyOf(message), 'sent');
    const answers = this.#opened?.level.greet(message);
    if (answers) {
      this.send(...answers);
    } else {
      this.#unread.push(record);
      this.#onUnread();
    }
  }

  #record(bytes: Buffer, direction: TraceRecord['direction']): TraceRecord {
    const { line, level } = this.#whenOpened();
    const record = recordOn(line, this.transport.carries, direction, bytes);
    this.#exchange.push(record);
    level.observe(bytes, direction);
    return record;
  }

  #whenOpened(): { readonly line: LineSettings; readonly level: Level } {
    if (this.#opened) return this.#opened;
    throw new X25Error(
      'X25_INVALID_STATE',
      'no line has opened the scripted peer; give it peer.transport and start it',
    );
  }

  /** Expectations that overlap are met in the order in which they were made. */
  #inTurn<T>(entry: (...args: never[]) => unknown, read: (line: LineSettings, level: Level) => Promise<T>): Promise<T> {
    const result = this.#reading.then(async () => {
      if (!this.#opened) await nextTurn();
      const { line, level } = this.#whenOpened();
      return read(line, level);
    });
    this.#reading = result.catch(ignore);
    // A promise of its own, so that a failed expectation that nobody awaits is still reported as unhandled.
    return fromCaller(entry, () => result);
  }

  /** The next message that is wanted or is not of an ignored type. */
  async #next(ms: number, wanted: (bytes: Buffer) => boolean): Promise<TraceRecord | undefined> {
    const { line, level } = this.#whenOpened();
    const arrival = deferred();
    let found: TraceRecord | undefined;
    this.#onUnread = (): void => {
      while (!found) {
        const record = this.#unread.shift();
        if (!record) return;
        if (wanted(record.bytes) || !this.#ignored.includes(level.decode(record.bytes)?.type ?? '')) found = record;
      }
      arrival.resolve();
    };
    try {
      this.#onUnread();
      await waitFor(line.clock, ms, arrival.promise);
      return found;
    } finally {
      this.#onUnread = ignore;
    }
  }

  #expectation(pattern: string | Uint8Array | object, level: Level): Expectation {
    const { carries } = this.transport;
    if (typeof pattern !== 'string' && !isBytes(pattern)) {
      checkPattern(carries, pattern);
      return {
        describe: () => spellValue(pattern),
        difference: (bytes) => {
          const decoded = level.decode(bytes);
          return decoded ? firstDifference(pattern, decoded) : 'it cannot be decoded';
        },
      };
    }
    const octets = typeof pattern === 'string' ? parseHexPattern(pattern) : [...pattern];
    const known = octets.filter((octet) => octet !== undefined);
    const { linkModulo } = this.#whenOpened().line;
    return {
      describe: () =>
        known.length < octets.length
          ? spellValue(pattern)
          : spellMessage({ bytes: Buffer.from(known), carries, linkModulo }),
      difference: (bytes) => firstOctetDifference(octets, bytes),
    };
  }
}
