import type { Buffer } from 'buffer';
import { deferred, ignore } from '../base/async';
import { copyOf } from '../base/bytes';
import {
  checkBoolean,
  checkKeys,
  checkMilliseconds,
  checkOneOf,
  invalid,
  invalidPayload,
  isBytes,
} from '../base/check';
import type { Clock, Timer } from '../base/clock';
import { X25Error } from '../base/errors';
import { Queue } from '../base/queue';
import { checkRecord, recordOn, type TraceRecord } from '../trace/record';
import type { Transport, TransportSink } from '../transport/contract';
import { LooseMatch, packetsOf } from './replay-loose';
import { fromCaller, ScriptError, spellMessage } from './script-error';
import { PacketLevel, packetIn } from './script-levels';
import { firstOctetDifference } from './script-pattern';
import { nextTurn } from './turn';
import { defaultPatience, drive } from './wait';

/** Which side of a trace `replay` plays, and how strictly it compares. */
export interface ReplayOptions {
  /** Which of the trace's messages the line under test is to send: the `'sent'` ones by default. */
  line?: 'sent' | 'received';
  /** Whether the peer keeps the recorded pause before each of its messages. True by default. */
  timing?: boolean;
  /**
   * Compares every byte, LAPB's too. By default only packets are compared, and not the first restart, the channel that
   * a call takes, sizes that go without saying, or when the line acknowledges, since correct stacks differ in those.
   */
  exact?: boolean;
  /** How late the line may be, in ms: ten minutes on a virtual clock and three seconds on a real one, by default. */
  timeout?: number;
}

/** The far end of a recorded trace. */
export interface Replay {
  /** Give this to the line under test. The replay begins when the line starts. */
  readonly transport: Transport;
  /** What has crossed so far. */
  readonly exchange: readonly TraceRecord[];
  /** Resolves when the whole trace has been played, or rejects with a `ScriptError`. Moves a virtual clock. */
  done(): Promise<void>;
}

interface Step {
  /** Its place in the trace as given, from 1. */
  readonly number: number;
  readonly record: TraceRecord;
}

function sourceOf({ carries, name, connection }: TraceRecord): string {
  return [name, connection ? `connection ${connection.id}` : carries].filter(Boolean).join(', ');
}

function stepsOf(records: readonly TraceRecord[], line: TraceRecord['direction'], loose: boolean): Step[] {
  for (const record of records) checkRecord(record);
  const sources = new Set(records.map(sourceOf));
  if (sources.size > 1) {
    throw invalid('records', [...sources], 'those of one line or one XOT connection (filter by name or connection.id)');
  }
  const turned = records.map(
    (record): TraceRecord => ({ ...record, direction: record.direction === line ? 'sent' : 'received' }),
  );
  const chosen = loose ? packetsOf(turned) : turned;
  return chosen.flatMap((record, index) => (record ? [{ number: index + 1, record }] : []));
}

class Player implements Replay {
  readonly transport: Transport;
  readonly exchange: TraceRecord[] = [];
  readonly #steps: readonly Step[];
  readonly #timing: boolean;
  readonly #timeout: number | undefined;
  readonly #loose: LooseMatch | undefined;
  readonly #unread = new Queue<TraceRecord>();
  readonly #outcome = deferred();
  #state: 'new' | 'restarting' | 'waiting' | 'pausing' | 'over' = 'new';
  #position = 0;
  #session: { readonly sink: TransportSink; readonly timer: Timer; readonly level: PacketLevel } | undefined;
  #clock: Clock | undefined;

  constructor(records: Iterable<TraceRecord>, options: ReplayOptions) {
    checkKeys('replay options', options, ['line', 'timing', 'exact', 'timeout']);
    if (typeof records?.[Symbol.iterator] !== 'function' || typeof records === 'string' || isBytes(records)) {
      throw invalidPayload('records', records, 'a list of trace records (collect those of readCapture with for await)');
    }
    this.#loose = checkBoolean('exact', options.exact ?? false) ? undefined : new LooseMatch();
    this.#timing = checkBoolean('timing', options.timing ?? true);
    this.#timeout = options.timeout === undefined ? undefined : checkMilliseconds('timeout', options.timeout);
    const line = checkOneOf('line', options.line ?? 'sent', ['sent', 'received']);
    this.#steps = stepsOf([...records], line, this.#loose !== undefined);
    const [first] = this.#steps;
    if (!first) throw invalid('records', [], 'a trace with something to replay');
    this.#outcome.promise.catch(ignore);
    this.transport = {
      carries: first.record.carries,
      open: (sink: TransportSink): void => this.#open(sink),
      send: (message: Uint8Array): void => this.#heard(message),
      close: (): void => this.#close(),
    };
  }

  done(): Promise<void> {
    return fromCaller(Player.prototype.done, () => this.#awaitOutcome());
  }

  async #awaitOutcome(): Promise<void> {
    if (!this.#clock) await nextTurn();
    const clock = this.#clock;
    if (!clock)
      throw new X25Error('X25_INVALID_STATE', 'no line has opened the replay; give it the transport and start it');
    // Until the outcome is known, our own timer is always running.
    return drive(clock, this.#outcome.promise);
  }

  #open(sink: TransportSink): void {
    if (this.#state !== 'new') throw new X25Error('X25_INVALID_STATE', 'a replay plays once; make another');
    const { clock } = sink.line;
    const level = new PacketLevel(sink.line);
    this.#clock = clock;
    this.#session = { sink, level, timer: clock.timer(() => this.#expired()) };
    // A trace of XOT, or one begun on a working line, lacks the restart that every line starts with.
    const first = this.#steps[0]?.record;
    const lacksRestart = first?.carries === 'packets' && packetIn(first.bytes)?.type !== 'restart';
    if (lacksRestart) level.expectGreeting();
    this.#state = lacksRestart ? 'restarting' : 'waiting';
    this.#session.timer.start(this.#patience(clock));
    sink.up();
    if (!lacksRestart) this.#play();
  }

  #heard(message: Uint8Array): void {
    if (!this.#session) return;
    const record = this.#record(this.#session.sink, copyOf(message), 'sent');
    const answers = this.#session.level.greet(message);
    if (answers) {
      this.#state = 'waiting';
      for (const answer of answers) this.#say(answer);
    } else if (this.#state === 'over' || this.#loose?.passesOver(message)) {
      return;
    } else {
      this.#unread.push(record);
    }
    if (this.#state === 'waiting') this.#play();
  }

  /** Goes as far as it can without waiting for the line or for time. */
  #play(): void {
    if (!this.#session) return;
    const { timer, sink } = this.#session;
    for (let step = this.#steps[this.#position]; step; step = this.#steps[++this.#position]) {
      const { record } = step;
      const pause = Math.max(0, record.time - (this.#steps[this.#position - 1]?.record.time ?? record.time));
      if (record.direction === 'received') {
        // Even with no pause, let the line and its application finish handling the previous message.
        this.#state = 'pausing';
        timer.start(this.#timing ? pause : 0);
        return;
      }
      const heard = this.#unread.shift();
      if (!heard) {
        this.#state = 'waiting';
        timer.start(pause + this.#patience(sink.line.clock));
        return;
      }
      const expected = this.#loose?.adaptExpected(record.bytes, heard.bytes, sink.line) ?? record.bytes;
      const difference = firstOctetDifference(expected, heard.bytes);
      if (difference) {
        this.#fail(`the line sent something else: ${difference}`, heard);
        return;
      }
    }
    this.#state = 'over';
    timer.stop();
    this.#outcome.resolve();
  }

  #expired(): void {
    const step = this.#steps[this.#position];
    if (this.#state !== 'pausing' || !step) {
      this.#fail('the line sent nothing in time');
      return;
    }
    // Messages that came at one instant come together again, since a line acknowledges such a burst as one.
    let record: TraceRecord | undefined = step.record;
    while (record?.direction === 'received' && record.time === step.record.time) {
      this.#say(this.#loose?.adaptToSend(record.bytes) ?? record.bytes);
      record = this.#steps[++this.#position]?.record;
      if (this.#loose) break;
    }
    this.#play();
  }

  #close(): void {
    this.#session?.timer.stop();
    this.#session = undefined;
    if (this.#state !== 'over') this.#fail('the line stopped before the end of the trace');
  }

  #say(bytes: Buffer): void {
    const sink = this.#session?.sink;
    sink?.receive(this.#record(sink, bytes, 'received').bytes);
  }

  #record({ line }: TransportSink, bytes: Buffer, direction: TraceRecord['direction']): TraceRecord {
    const record = recordOn(line, this.transport.carries, direction, bytes);
    this.exchange.push(record);
    return record;
  }

  #patience(clock: Clock): number {
    return this.#timeout ?? defaultPatience(clock);
  }

  #fail(problem: string, heard?: TraceRecord): void {
    const step = this.#steps[this.#position];
    const expected = step ? spellMessage(step.record) : 'the end';
    const error = new ScriptError(
      `At record ${step?.number} of the trace, ${problem}.`,
      expected,
      heard,
      this.exchange,
    );
    this.#state = 'over';
    this.#outcome.reject(error);
    this.#session?.timer.stop();
    // Whatever the application is waiting for then fails too, and says why.
    this.#session?.sink.down(error);
  }
}

/**
 * Turns a recorded trace, from `tap` or `readCapture`, into a peer: it sends what the line received, and expects what
 * the line sent. What the line sends after the end of the trace is not checked.
 *
 * @example
 * const peer = replay(records);
 * const line = new Line({ transport: peer.transport, clock }).on('call', handler);
 * await clock.run(line.start());
 * await peer.done();
 */
export function replay(records: Iterable<TraceRecord>, options: ReplayOptions = {}): Replay {
  return new Player(records, options);
}
