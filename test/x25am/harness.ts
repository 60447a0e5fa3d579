/** One X25AM line against a peer that the test plays by hand, packet by packet, in literal bytes. */
import { expect } from 'vitest';
import { type LineAttributes, type SubdeviceAttributes, type Transport, type TransportSink, X25AM } from 'x25am';
import { VirtualClock } from 'x25am/testing';
import { bytes, hex, pattern } from '../support/hex';

export { bytes, hex, pattern };

/** Any spelling of hex, as `hex` prints it. */
export const tidy = (text: string) => hex(bytes(text));

/** A transport of packets that answers the first Restart of each carrier, and records all else. */
export class Peer implements Transport {
  readonly carries = 'packets';
  sink: TransportSink | undefined;
  answersRestart = true;
  #sent: string[] = [];
  #fresh = true;

  open(sink: TransportSink) {
    this.sink = sink;
    this.up();
  }

  send(message: Uint8Array) {
    if (message[2] === 0xfb && this.#fresh && this.answersRestart) {
      this.#fresh = false;
      this.sink?.receive(Uint8Array.of(message[0] ?? 0, 0, 0xff));
    } else this.#sent.push(hex(message));
  }

  close() {
    this.sink = undefined;
  }

  up() {
    this.#fresh = true;
    this.sink?.up();
  }

  /** What the line has sent since the last look. */
  take() {
    return this.#sent.splice(0);
  }
}

/** A modulo 8 Data packet on channel 1. `body` is hex, or a length of `pattern`. */
export function data(ps: number, pr: number, m: 0 | 1, body: string | number, gfi = '10') {
  const third = hex(Uint8Array.of((pr << 5) | (m << 4) | (ps << 1)));
  return tidy(`${gfi} 01 ${third} ${typeof body === 'number' ? hex(pattern(body)) : body}`);
}

export const rr = (pr: number) => `10 01 ${hex(Uint8Array.of((pr << 5) | 1))}`;

/** An MCW in hex, and then `length` bytes of `pattern`. */
export const block = (mcw: string, length: number) => Buffer.concat([bytes(mcw), pattern(length)]);

/** From 31105 to 2047, with no facilities or user data. */
export const INCOMING = '10 01 0B 54 20 47 31 10 50 00';

/** The same call with these facilities and this user data. */
export const incoming = (facilities = '', userData = '') =>
  `10 01 0B 54 20 47 31 10 50 ${hex(Uint8Array.of(bytes(facilities).length))} ${facilities} ${userData}`;

/** What CONTROL 17 sends by default: from 2047 to 31105, with these facilities and this user data. */
export const outgoing = (facilities = '', userData = '00 00 00 00') =>
  tidy(`10 01 0B 45 31 10 52 04 70 ${hex(Uint8Array.of(bytes(facilities).length))} ${facilities} ${userData}`);

export interface Watched<T> {
  state: 'pending' | 'done' | 'failed';
  value?: T;
  error?: Record<string, unknown>;
}

/** Follows a promise without waiting for it. */
export function watch<T>(promise: Promise<T>) {
  const watched: Watched<T> = { state: 'pending' };
  promise.then(
    (value) => Object.assign(watched, { state: 'done', value }),
    (error) => Object.assign(watched, { state: 'failed', error }),
  );
  return watched;
}

/** The Guardian error number of a promise or a synchronous call, or 0. */
export async function errorOf(work: Promise<unknown> | (() => unknown)) {
  try {
    await (typeof work === 'function' ? work() : work);
    return 0;
  } catch (error) {
    if (error instanceof Error && 'error' in error) return error.error;
    throw error;
  }
}

export interface RigOptions {
  line?: Partial<LineAttributes>;
  /** Attributes of `$L.#A`, which is PTP and calls 31105 unless they say otherwise. */
  su?: Partial<SubdeviceAttributes>;
  /** Make `$L.#A` the PVC on channel 1. */
  pvc?: boolean;
  start?: boolean;
}

/** Line `$L` at address 2047, whose only channel is 1 unless `line` gives it others, and its subdevice `$L.#A`. */
export async function rig({ line = {}, su = {}, pvc = false, start = true }: RigOptions = {}) {
  const clock = new VirtualClock();
  const peer = new Peer();
  const am = new X25AM({ clock });
  const channels: Partial<LineAttributes> = pvc ? { pvcrange: [1, 1] } : { svcrange: [1, 1] };
  am.addLine('$L', { transport: peer, srcaddr: '2047', ...channels, ...line });
  am.addSubdevice('$L.#A', { protocol: 'PTP', destaddr: '31105', pvc: pvc ? 1 : undefined, ...su });
  const events: Parameters<Parameters<typeof am.on<'event'>>[1]>[0][] = [];
  am.on('event', (event) => events.push(event));
  if (start) await clock.run(am.start());

  /** Delivers packets, and lets all that follows from them happen. */
  const receive = async (...packets: string[]) => {
    for (const packet of packets) peer.sink?.receive(bytes(packet));
    await clock.settle();
  };
  /** Checks that exactly these packets have been sent since the last look. */
  const sent = async (...packets: string[]) => {
    await clock.settle();
    expect(peer.take()).toEqual(packets.map(tidy));
  };
  /** Opens `$L.#A`, in a PTP mode if one is given. */
  const open = async (mode?: number, options?: Parameters<X25AM['open']>[1]) => {
    const file = await am.open('$L.#A', options);
    if (mode) await am.setmode(file, 31, mode, 0);
    return file;
  };
  /** CONTROL 17, answered with `answer`. Gives the Call Request, and forgets all that was sent. */
  const call = async (file: number, answer = '10 01 0F') => {
    const control = am.control(file, 17);
    await clock.settle();
    const [request] = peer.take();
    peer.sink?.receive(bytes(answer));
    await control;
    return request;
  };
  /** CONTROL 11, met by `packet`. Gives the first packet sent in answer, and withdraws the CONTROL if it is refused. */
  const answer = async (file: number, packet = INCOMING) => {
    const withdraw = new AbortController();
    watch(am.control(file, 11, { signal: withdraw.signal }));
    await receive(packet);
    withdraw.abort();
    const [first] = peer.take();
    if (first?.slice(6, 8) === '13') await receive(`${first.slice(0, 5)} 17`);
    return first;
  };
  /** `$L.#A`, open and with a call up. */
  const connected = async (mode?: number) => {
    const file = await open(mode);
    if (!pvc) await call(file, line.l3mod === 128 ? '20 01 0F' : undefined);
    return file;
  };
  /** The peer clears, and the confirmation is forgotten. */
  const hangUp = async (codes = '00 00') => {
    await receive(`10 01 13 ${codes}`);
    peer.take();
  };
  const read = async (file: number, count = 4096) => hex((await am.read(file, count)).buffer);
  const get = async (file: number, fn: number) => hex(await am.setparam(file, fn));
  const lineDown = async (reason?: Error) => {
    peer.sink?.down(reason);
    await clock.settle();
  };
  const lineUp = async () => {
    peer.up();
    await clock.settle();
  };
  return { am, clock, peer, events, receive, sent, open, call, answer, connected, hangUp, read, get, lineDown, lineUp };
}

export type Rig = Awaited<ReturnType<typeof rig>>;

/** The `GuardianError` of a promise or a synchronous call. Fails the test if there is none. */
export async function failureOf(work: Promise<unknown> | (() => unknown)) {
  const result = watch((async () => (typeof work === 'function' ? work() : work))());
  await new Promise((resolve) => setImmediate(resolve));
  expect(result).toMatchObject({ state: 'failed', error: { name: 'GuardianError' } });
  return result.error as Record<string, unknown>;
}

/** `length` bytes of `pattern` from `start`, in hex. */
export const part = (start: number, length: number) => hex(pattern(length, start));
