/** The check of a transport that carries messages unchanged from one end to the other. */
import { deferred, ignore, isThenable } from '../base/async';
import type { Clock, Timer } from '../base/clock';
import { toError } from '../base/errors';
import type { LineSettings, Transport, TransportSink } from '../transport/contract';
import { Ledger, type Sample } from './check-ledger';
import { attempt, type CheckLimits, TransportContractError } from './contract-error';
import { waitFor } from './wait';

/** Enough that a frame gets through a link that loses half, all but one time in a billion. */
const MOST_TRIES = 30;
const MARKER: Sample = { length: 4 };
const MARKER_INTERVAL = 20;

/** The shortest and the longest, those round a power of two, octets that framings treat specially, and a burst. */
function samples(carries: Transport['carries'], maxLength: number): Sample[] {
  const lengths = [carries === 'frames' ? 2 : 3, 131, 255, 256, 257, 1027, maxLength];
  return [
    ...lengths.filter((length) => length <= maxLength).map((length) => ({ length })),
    ...[0x00, 0x0a, 0x0d, 0x11, 0x13, 0x7d, 0x7e, 0xff].map((fill) => ({ length: 16, fill })),
    ...Array.from({ length: 200 }, (_, i) => ({ length: 3 + (i % 14) })),
  ];
}

/** Stands where a line would, for one `open`. */
class Probe implements TransportSink {
  readonly line: LineSettings;
  readonly name: string;
  readonly transport: Transport;
  readonly outgoing: Ledger;
  readonly runningTimers = new Set<Timer>();
  readonly #incoming: Ledger;
  readonly #limits: CheckLimits;
  isUp = false;
  lastReason: Error | undefined;
  /** A rule broken inside a call of the sink, where throwing would hit the transport instead of the check. */
  #fault: Error | undefined;
  #onChange: () => void = ignore;

  constructor(transport: Transport, role: 'dte' | 'dce', outgoing: Ledger, incoming: Ledger, limits: CheckLimits) {
    this.name = role === 'dte' ? 'the first end' : 'the second end';
    this.transport = transport;
    this.outgoing = outgoing;
    this.#incoming = incoming;
    this.#limits = limits;
    const channels = { svcChannels: [1, 4095], incomingChannels: undefined, outgoingChannels: undefined } as const;
    const clock = watchTimers(limits.clock, this.runningTimers);
    this.line = { role, modulo: 8, linkModulo: 8, packetSize: 128, window: 2, ...channels, pvcs: [], clock };
  }

  // Arrow functions, because a transport may hand them to an emitter unbound.
  readonly up = (): void => {
    if (this.lastReason) this.#excuseLosses();
    this.isUp = true;
    this.#onChange();
  };

  readonly down = (reason?: Error): void => {
    this.isUp = false;
    this.lastReason = reason ?? new Error('no reason given');
    this.#excuseLosses();
    this.#onChange();
  };

  readonly receive = (message: Uint8Array): void => {
    try {
      if (!this.isUp) throw new TransportContractError('carrier', `${this.name} delivered a message while it was down`);
      this.#incoming.arrive(message);
    } catch (thrown) {
      this.#fault ??= toError(thrown);
    }
    this.#onChange();
  };

  /** Waits up to `ms` for something that this end's sink can bring about. */
  async until(ms: number, condition: () => boolean): Promise<boolean> {
    const change = deferred();
    this.#onChange = (): void => {
      if (this.#fault || condition()) change.resolve();
    };
    this.#onChange();
    const met = await waitFor(this.#limits.clock, ms, change.promise);
    if (this.#fault) throw this.#fault;
    return met;
  }

  async awaitCarrier(): Promise<void> {
    const { timeout } = this.#limits;
    if (await this.until(timeout, () => this.isUp)) return;
    const why = this.lastReason ? `; it last went down with: ${this.lastReason.message}` : '';
    throw new TransportContractError('carrier', `${this.name} was not up after ${timeout} ms${why}`, this.lastReason);
  }

  /** Like a line, it sends without a pause for as long as `send` returns no promise. */
  async sendAll(batch: readonly Sample[]): Promise<void> {
    const queue = [...batch];
    const burst = (): void | Promise<void> => {
      for (let sample = queue.shift(); sample; sample = queue.shift()) {
        const result = this.transport.send(this.outgoing.issue(sample));
        if (isThenable(result)) return result;
      }
      return undefined;
    };
    while (queue.length > 0) await attempt(this.#limits, 'send', `send at ${this.name}`, burst);
  }

  #excuseLosses(): void {
    this.outgoing.excuseLosses();
    this.#incoming.excuseLosses();
  }
}

function watchTimers(clock: Clock, running: Set<Timer>): Clock {
  return {
    now: (): number => clock.now(),
    timer(onExpiry: () => void): Timer {
      const timer = clock.timer(() => {
        running.delete(timer);
        onExpiry();
      });
      return {
        start(ms: number): void {
          running.add(timer);
          timer.start(ms);
        },
        stop(): void {
          running.delete(timer);
          timer.stop();
        },
      };
    },
  };
}

/** Sends markers until one arrives. As order is kept, whatever was sent before it has then arrived or is lost. */
async function flush(from: Probe, to: Probe, { clock, timeout }: CheckLimits): Promise<void> {
  const ledger = from.outgoing;
  const firstMarker = ledger.nextNumber;
  let progress = { latest: ledger.latest, at: clock.now() };
  for (let markers = 0; ; markers++) {
    await from.awaitCarrier();
    await from.sendAll([MARKER]);
    const interval = MARKER_INTERVAL * (1 + (markers >> 4));
    if (await to.until(interval, () => ledger.latest >= firstMarker)) return;
    if (ledger.latest > progress.latest) progress = { latest: ledger.latest, at: clock.now() };
    if (clock.now() - progress.at < timeout) continue;
    const count = ledger.nextNumber - ledger.latest - 1;
    throw ledger.broken('delivery', `none of the last ${count} messages had arrived after ${timeout} ms`);
  }
}

async function deliver(from: Probe, to: Probe, limits: CheckLimits, maxLength: number): Promise<void> {
  const ledger = from.outgoing;
  let missing = samples(from.transport.carries, maxLength);
  for (let tries = 0; tries < MOST_TRIES && missing.length > 0; tries++) {
    const first = ledger.nextNumber;
    await from.sendAll(missing);
    await flush(from, to, limits);
    missing = missing.filter((_, i) => !ledger.has(first + i));
    // Time for a straggler to show that it was reordered rather than lost.
    if (missing.length > 0) await to.until(MARKER_INTERVAL, () => false);
    ledger.checkNoPacketLost();
  }
  const [lost] = missing;
  if (lost) throw ledger.broken('delivery', `a message of ${lost.length} bytes was lost ${MOST_TRIES} times in a row`);
}

/** LAPB finds a dead link by itself. The packet layer cannot, so a transport of packets must tell it. */
async function checkCut(ends: readonly Probe[], cut: () => Promise<void>, { timeout }: CheckLimits): Promise<void> {
  for (const end of ends) {
    await end.awaitCarrier();
    end.lastReason = undefined;
  }
  await cut();
  for (const end of ends) {
    if (end.transport.carries === 'frames' || (await end.until(timeout, () => end.lastReason !== undefined))) continue;
    const evidence = `${end.name} had not called sink.down() ${timeout} ms after the cut, so its calls would hang`;
    throw new TransportContractError('carrier', evidence);
  }
}

/** Opens both ends, tries both directions, cuts the medium if there is a way to, and closes them. */
export async function checkMessages(
  a: Transport,
  b: Transport,
  limits: CheckLimits,
  maxLength: number,
  cut: (() => Promise<void>) | undefined,
): Promise<void> {
  const forth = new Ledger(a.carries, 'from the first end to the second');
  const back = new Ledger(a.carries, 'from the second end to the first');
  const first = new Probe(a, 'dte', forth, back, limits);
  const second = new Probe(b, 'dce', back, forth, limits);
  // Together, because either end may wait for the other.
  const atBothEnds = async (rule: 'open' | 'close'): Promise<void> => {
    const act = (probe: Probe): Promise<void> =>
      attempt(limits, rule, `${rule} at ${probe.name}`, () =>
        rule === 'open' ? probe.transport.open(probe) : probe.transport.close(),
      );
    for (const result of await Promise.allSettled([act(second), act(first)])) {
      if (result.status === 'rejected') throw result.reason;
    }
  };

  try {
    await atBothEnds('open');
    await first.awaitCarrier();
    await second.awaitCarrier();
    await deliver(first, second, limits, maxLength);
    await deliver(second, first, limits, maxLength);
    await second.until(0, () => true);
    if (cut) await checkCut([first, second], cut, limits);
  } catch (error) {
    await atBothEnds('close').catch(ignore);
    for (const timer of [...first.runningTimers, ...second.runningTimers]) timer.stop();
    throw error;
  }
  await atBothEnds('close');
  const leaked = [...first.runningTimers, ...second.runningTimers];
  for (const timer of leaked) timer.stop();
  if (leaked.length === 0) return;
  throw new TransportContractError('close', `${leaked.length} timer(s) of the line's clock ran on after close`);
}
