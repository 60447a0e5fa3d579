import { type Files, memoryFiles, readText } from '../../src/base/files';
import { VirtualClock } from '../../src/testing/virtual-clock';
import type { Transport, TransportSink } from '../../src/transport/contract';
import { X3PAD, type X3PADOptions } from '../../src/x3pad/x3pad';
import { X25AM } from '../../src/x25am/x25am';
import { bytes, hex } from '../support/hex';

const WINDOW = 2;

/** The network and the far end at once, written in raw packets: modulo 8, window 2, one call at a time. */
export class Host implements Transport {
  readonly carries = 'packets';
  sink: TransportSink | undefined;
  /** What follows the channel in the answer to a call, or nothing for no answer. */
  answer: string | undefined = '0f';
  acknowledges = true;
  confirms = true;
  calls: string[] = [];
  /** Data packets as Latin-1 text. */
  data: string[] = [];
  /** X.29 messages in hex, and other packets by name. */
  events: string[] = [];
  /** Packets that the window has not let out yet. */
  backlog: { data: Buffer; q: boolean; m: boolean }[] = [];
  channel = 1;
  #ps = 0;
  #pr = 0;
  #acknowledged = 0;

  open(sink: TransportSink) {
    this.sink = sink;
    sink.up();
  }

  close() {}

  send(message: Uint8Array) {
    const packet = Buffer.from(message);
    const type = packet[2];
    if (type === 0xfb) return this.sink?.receive(bytes('10 00 ff'));
    if ((type & 1) === 0 || (type & 0x1f) === 1) this.#acknowledged = type >> 5;
    if ((type & 1) === 0) {
      if (packet[0] & 0x80) this.events.push(hex(packet.subarray(3)));
      else this.data.push(packet.toString('latin1', 3));
      this.#pr = (this.#pr + 1) % 8;
      if (this.acknowledges) this.acknowledge();
    } else if (type === 0x0b) {
      this.channel = packet[1];
      this.calls.push(hex(packet.subarray(3)));
      if (this.answer) this.packet(this.answer);
    } else if (type === 0x0f) this.events.push('accepted');
    else if (type === 0x13) this.#confirm('clear', '17');
    else if (type === 0x1b) this.#confirm('reset', '1f');
    else if (type === 0x23) this.#confirm(`interrupt ${hex(packet.subarray(3))}`, '27');
    this.#flush();
  }

  acknowledge() {
    this.packet(((this.#pr << 5) | 1).toString(16).padStart(2, '0'));
  }

  /** Sends a packet, given from its type octet on. */
  packet(rest: string) {
    if (/^(0b|0f|1b|1f)/.test(rest)) this.#ps = this.#pr = this.#acknowledged = 0;
    this.sink?.receive(Buffer.concat([Buffer.from([0x10, this.channel]), bytes(rest)]));
  }

  /** Calls 3110 from 555. */
  callIn(userData = '') {
    this.channel = 1;
    this.packet(`0b 34 31 10 55 50 00 ${userData}`);
  }

  say(text: string, m = false) {
    this.backlog.push({ data: Buffer.from(text, 'latin1'), q: false, m });
    this.#flush();
  }

  x29(message: string) {
    this.backlog.push({ data: bytes(message), q: true, m: false });
    this.#flush();
  }

  #confirm(event: string, confirmation: string) {
    this.events.push(event);
    if (this.confirms) this.packet(confirmation);
  }

  #flush() {
    while ((this.#ps - this.#acknowledged + 8) % 8 < WINDOW) {
      const next = this.backlog.shift();
      if (!next) return;
      const pr = this.acknowledges ? this.#pr : 0;
      const header = [next.q ? 0x90 : 0x10, this.channel, (pr << 5) | (next.m ? 0x10 : 0) | (this.#ps << 1)];
      this.#ps = (this.#ps + 1) % 8;
      this.sink?.receive(Buffer.concat([Buffer.from(header), next.data]));
    }
  }
}

interface Setup extends X3PADOptions {
  command?: string;
  disk?: Record<string, string | Uint8Array>;
  line?: object;
  subdevice?: object;
  output?: (bytes: Buffer) => unknown;
}

export async function access({ line = {}, subdevice = {} }: Setup = {}) {
  const clock = new VirtualClock();
  const host = new Host();
  const am = new X25AM({ clock });
  am.addLine('$X25', { transport: host, srcaddr: '3110', ...line });
  am.addSubdevice('$X25.#PTP', { protocol: 'PTP', ...subdevice });
  await clock.run(am.start());
  return { clock, host, am };
}

/** X3PAD at its first prompt. Each step gives what the screen gained, with plain line feeds. */
export async function start({ command = 'X3PAD $X25.#PTP', disk, line, subdevice, output, ...options }: Setup = {}) {
  const { clock, host, am } = await access({ line, subdevice });
  const files = options.files ?? memoryFiles(disk);
  const pad = new X3PAD(am, command, { files, ...options });
  let screen = '';
  const state = { exited: false };
  const result = pad.run({
    output: (data) => {
      screen += data.toString('latin1');
      return output?.(data);
    },
  });
  const onExit = () => Object.assign(state, { exited: true });
  result.then(onExit, onExit);
  const raw = async () => {
    await clock.settle();
    const gained = screen;
    screen = '';
    return gained;
  };
  const look = async () => (await raw()).replaceAll('\r\n', '\n');
  const type = (text: string) => {
    void pad.type(Buffer.from(text, 'latin1'));
    return look();
  };
  return {
    clock,
    host,
    am,
    pad,
    result,
    state,
    raw,
    look,
    type,
    opening: await look(),
    /** Types a line, and gives what follows its echo. */
    command: async (text: string) => (await type(`${text}\r`)).replace(/^.*\n/, ''),
    file: (name: string) => readText(files, name).replaceAll('\r\n', '\n'),
  };
}

/** X3PAD in data transfer with 3120, after a SET if one is given. */
export async function connected(set?: string, setup: Setup = {}) {
  const r = await start(setup);
  const shown = await r.command(set ? `set ${set}, call 3120` : 'call 3120');
  if (shown !== 'CALL ESTABLISHED.\n') throw new Error(`no call: ${shown}`);
  return r;
}

/** Files in memory, of which `locked` cannot be opened and `full` cannot be written. */
export function faultyFiles(disk: Record<string, string> = {}): Files {
  const files = memoryFiles(disk);
  const fail = (code: string) => {
    throw Object.assign(new Error(code), { code });
  };
  return {
    read: (name) => (name === 'locked' ? fail('EACCES') : files.read(name)),
    append(name) {
      if (name === 'locked') fail('EACCES');
      return name === 'full' ? { created: false, write: () => fail('ENOSPC'), close() {} } : files.append(name);
    },
  };
}

export const DLE = '\x10';
