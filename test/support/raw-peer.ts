import { expect } from 'vitest';
import { Line } from '../../src/line/line';
import { VirtualClock } from '../../src/testing/virtual-clock';
import { bytes, hex } from './hex';

/** A transport whose far end is the test. It knows nothing of X.25, so both directions are literal hex. */
export class RawPeer {
  sent = [];
  opens = 0;
  closes = 0;
  sink;

  constructor(clock, carries = 'packets') {
    this.clock = clock;
    this.carries = carries;
  }

  open(sink) {
    this.opens++;
    this.sink = sink;
    sink.up();
  }

  send(message) {
    this.sent.push(hex(message));
  }

  close() {
    this.closes++;
  }

  /** Delivers the messages in one go, and gives all that the line has sent since the last look. */
  async say(...messages) {
    for (const message of messages) this.sink.receive(bytes(message));
    return this.heard();
  }

  async heard() {
    await this.clock.settle();
    return this.sent.splice(0);
  }

  async after(ms) {
    await this.clock.advance(ms);
    return this.heard();
  }

  /** Proves that the next thing sent is `messages`, after exactly `ms`. */
  async expectAfter(ms, ...messages) {
    expect(await this.after(ms - 1)).toEqual([]);
    expect(await this.after(1)).toEqual(messages);
  }
}

/** Lets a test look at a promise without waiting for it. */
export function track(promise) {
  const seen = { state: 'pending', value: undefined, error: undefined };
  promise.then(
    (value) => Object.assign(seen, { state: 'resolved', value }),
    (error) => Object.assign(seen, { state: 'rejected', error }),
  );
  return seen;
}

/** `count` octets of one value, as hex. */
export const fill = (count, octet = '55') => Array(count).fill(octet).join(' ');

export const octet = (value) => value.toString(16).padStart(2, '0');

/** A line that is not started, with a log of its events. */
export function rawLine(options = {}, carries = 'packets') {
  const clock = new VirtualClock();
  const peer = new RawPeer(clock, carries);
  const line = new Line({ transport: peer, clock, ...options });
  const events = { up: [], down: [], restart: [], diagnostic: [], error: [] };
  for (const [name, log] of Object.entries(events)) line.on(name, (value) => log.push(value));
  return { clock, peer, line, events };
}

/** A started line on a transport of packets. It has channel 1 alone, unless told otherwise. */
export async function readyLine(options = {}) {
  const rig = rawLine({ svcChannels: [1, 1], ...options });
  const started = rig.line.start();
  await rig.peer.say(options.modulo === 128 ? '20 00 ff' : '10 00 ff');
  await started;
  return rig;
}

/** The same, with a call that the line has placed on channel 1. */
export async function openCall(options = {}, callOptions = {}) {
  const rig = await readyLine(options);
  const calling = rig.line.call('12', callOptions);
  await rig.peer.say(options.modulo === 128 ? '20 01 0f' : '10 01 0f');
  return { ...rig, circuit: await calling };
}

/** Gathers a line's incoming calls, and leaves them unanswered. */
export function offers(line) {
  const calls = [];
  line.on('call', (incoming) => calls.push(incoming));
  return calls;
}

/** Places a call between two real lines, and gives both ends of it. */
export async function connect(clock, from, to, address = to.address, options = {}, acceptOptions = {}) {
  const answered = new Promise((resolve) => to.once('call', (incoming) => resolve(incoming.accept(acceptOptions))));
  return clock.run(Promise.all([from.call(address, options), answered]));
}
