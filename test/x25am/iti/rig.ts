/** An ITI subdevice against a PAD that the test plays by hand. The rig numbers the packets and keeps the windows. */

import { expect } from 'vitest';
import { Network, type SubdeviceAttributes, X25AM } from 'x25am';
import { Terminal, VirtualClock } from 'x25am/testing';
import { bytes, data, INCOMING, hex as lowerHex, type RigOptions, rig, rr, tidy, watch } from '../harness';

export { bytes, errorOf, INCOMING, watch } from '../harness';

export const hex = (value: Uint8Array) => lowerHex(value).toUpperCase();
/** Text as hex. */
export const ascii = (text: string) => hex(Buffer.from(text, 'latin1'));
export const text = (value: string) => Buffer.from(value, 'latin1');

/** The built-in Set of conversation mode, with these values in place of the defaults. */
export const conversationSet = ({ echo = '01', forward = '7E', onBreak = '00', lf = '04' } = {}) =>
  `Q 02 01 01 02 ${echo} 03 ${forward} 04 00 07 ${onBreak} 0D ${lf}`;
export const SET = conversationSet();
export const PAGE_SET = 'Q 02 01 00 02 00 03 00 04 04 07 00 09 00 0A 00 0C 00 0D 00 0E 00 0F 00';
export const TO_PAGE = '04 FF 01 42 03 41';
export const TO_CONVERSATION = '04 FF 01 43 03 40';
export const [ENQ, ACK, NAK] = ['05', '06', '15'];
export const T6530: Partial<SubdeviceAttributes> = { devtype: [6, 4] };

/** A text block, or with no sequence number a non-text one. */
export function block(sequence: string | undefined, body: string) {
  const checked = text(`${sequence ?? ''}${body}\x03`);
  let lrc = 0;
  for (const byte of checked) lrc ^= byte;
  return hex(Uint8Array.of(sequence === undefined ? 1 : 2, ...checked, lrc));
}

export async function iti(options: RigOptions = {}) {
  const base = await rig({ ...options, su: { protocol: 'ITI', ...options.su } });
  const { am, peer, clock, receive } = base;
  const file = await base.open();
  const window = { ps: 0, acknowledged: 0, received: 0, released: 0, isOpen: true };
  const seen: string[] = [];
  const waiting: { body: string; q: boolean; m: 0 | 1 }[] = [];
  const size = options.line?.l3window ?? 2;

  /** Moves packets both ways until nothing more can move. RRs are not shown. */
  const settle = async () => {
    for (;;) {
      await clock.settle();
      for (const packet of peer.take().map((each) => each.toUpperCase())) {
        const [gfi = 0, , type = 0] = bytes(packet);
        const isData = (type & 1) === 0;
        if (isData || (type & 0x1f) === 1) window.acknowledged = type >> 5;
        if (isData) window.received++;
        if (type === 0x1b) restart();
        if (isData) seen.push(`${gfi & 0x80 ? 'Q ' : ''}${type & 0x10 ? 'M ' : ''}${packet.slice(9)}`);
        else if ((type & 0x1f) !== 1) seen.push(`packet ${packet.slice(6)}`);
      }
      const next = ((window.ps - window.acknowledged) & 7) < size ? waiting.shift() : undefined;
      if (window.isOpen && window.released < window.received) {
        window.released = window.received;
        if (!next) await receive(rr(window.released & 7));
      } else if (!next) return;
      if (next) await receive(data(window.ps++ & 7, window.released & 7, next.m, next.body, next.q ? '90' : '10'));
    }
  };
  const take = async () => {
    await settle();
    return seen.splice(0);
  };
  /** Checks all that was sent since the last look: data as hex, after `Q` and `M` if set, and `packet` for the rest. */
  const sent = async (...packets: string[]) => expect(await take()).toEqual(packets);
  const restart = () => {
    Object.assign(window, { ps: 0, acknowledged: 0, received: 0, released: 0 });
    waiting.length = 0;
  };
  const push = (body: string, q: boolean, m: 0 | 1) => {
    waiting.push({ body: tidy(body), q, m });
    return settle();
  };
  /** Any other packet, from its type on. A Clear or a Reset starts the numbering again. */
  const packet = async (body: string) => {
    await settle();
    if (/^(13|1B)/.test(body)) restart();
    await receive(`10 01 ${body}`);
    await settle();
  };
  /** Answers a call, and gives what followed the Call Accepted. */
  const connect = async () => {
    await take();
    restart();
    const control = am.control(file, 11);
    await receive(INCOMING);
    await control;
    return (await take()).slice(1);
  };
  const send = (body: string, m: 0 | 1 = 0) => push(body, false, m);
  return {
    ...base,
    file,
    window,
    waiting,
    settle,
    take,
    sent,
    packet,
    connect,
    lineDown: async () => {
      await settle();
      restart();
      await base.lineDown();
    },
    /** Data from the terminal, as hex. */
    send,
    /** The same as text, in one packet for each argument. */
    type: async (...packets: string[]) => {
      for (const each of packets) await send(ascii(each));
    },
    /** An X.29 message from the PAD. */
    x29: (body: string, m: 0 | 1 = 0) => push(body, true, m),
    /** Hex of any length, in packets of 128 bytes. */
    stream: async (body: string) => {
      const all = bytes(body);
      for (let at = 0; at < all.length; at += 128) await send(hex(all.subarray(at, at + 128)));
    },
    wait: async (ms: number) => {
      await settle();
      for (let left = ms; left > 0; left -= 10_000) {
        await clock.advance(Math.min(left, 10_000));
        await settle();
      }
    },
    get: async (open: number, fn: number) => hex(await am.setparam(open, fn)),
    read: (count = 80) => watch(am.read(file, count)),
    write: (value: string) => watch(am.write(file, text(value))),
    writeread: (value: string, count = 80) => watch(am.writeread(file, text(value), count)),
    setmode: (fn: number, param1?: number, param2?: number) => am.setmode(file, fn, param1, param2),
  };
}

export type ItiRig = Awaited<ReturnType<typeof iti>>;

/** With a call up, and its first Set forgotten. */
export async function online(options: RigOptions = {}) {
  const t = await iti(options);
  await t.connect();
  return t;
}

/** A 6530 with a call up, in page mode. */
export async function paged(options: RigOptions = {}) {
  const t = await online({ ...options, su: { ...T6530, ...options.su } });
  const switched = t.setmode(8, 1);
  await t.send(ACK);
  await switched;
  await t.take();
  return t;
}

type Outcome = ReturnType<ItiRig['read']>;

/** What a read gave as text, or its error number, or `'pending'`. */
export function result({ state, value, error }: Outcome) {
  if (state === 'pending') return state;
  return value ? value.buffer.toString('latin1') : error?.error;
}

/** A real `Terminal` that has called an ITI subdevice through the network. */
export async function withTerminal(su: Partial<SubdeviceAttributes> = {}, parameters = {}) {
  const clock = new VirtualClock();
  const network = new Network({ clock });
  const am = new X25AM({ clock });
  am.addLine('$H', { transport: network.attach('3120'), srcaddr: '3120' });
  am.addSubdevice('$H.#T', { protocol: 'ITI', ...su });
  const terminal = new Terminal({ transport: network.attach('3110'), clock, parameters });
  await clock.run(am.start());
  const file = await am.open('$H.#T');
  await clock.run(Promise.all([am.control(file, 11), terminal.call('3120')]));
  return { clock, am, file, terminal };
}
