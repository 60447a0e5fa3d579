/** What the buffers of PTP's modes and of ITI hold, written from the manual and without the library's helpers. */
import type { Dice } from '../dice';
import { bytesOf } from './site';

export type ModeName = 0 | 1 | 2 | 3 | 'ITI';

export type Reading =
  | { readonly is: 'data'; readonly text: string; readonly q: boolean | undefined; readonly more: boolean }
  | { readonly is: 'interrupt'; readonly text: string }
  | { readonly is: 'reset' | 'other' };

export interface Mode {
  /** The MCW of an interrupt. A mode without one has no MCW at all, and so no Q bit either. */
  readonly interrupt?: number;
  /** Whether a WRITE is a single packet. */
  readonly writesPackets: boolean;
  /** What a WRITEREAD sends as step one of a two-step read of at most `count` bytes. */
  stepOne?(count: number): Buffer;
  readCount(dice: Dice, packetSize: number): number;
  /** The WRITEs that make one record. */
  write(dice: Dice, text: string, q: boolean, packetSize: number): Buffer[];
  read(buffer: Buffer): Reading;
}

export const MODE_2_TYPE = { call: 0x0b00, accepted: 0x0f00, clear: 0x1300, reset: 0x1b00, interrupt: 0x2300 };

const RESTART = 0xfb;
const [M, Q, BIT_13] = [1, 2, 4];

export function withMcw(word: number, text: string): Buffer {
  return bytesOf(String.fromCharCode(word >> 8, word & 0xff) + text);
}

function cut(text: string, size: number, bits: number, lastBits = 0): Buffer[] {
  const buffers: Buffer[] = [];
  for (let at = 0; at < text.length; at += size) {
    buffers.push(withMcw(bits | (at + size < text.length ? M : lastBits), text.slice(at, at + size)));
  }
  return buffers;
}

function data(buffer: Buffer): Reading {
  const word = buffer.readUInt16BE(0);
  return { is: 'data', text: buffer.toString('latin1', 2), q: (word & Q) !== 0, more: (word & M) !== 0 };
}

const interrupt = (buffer: Buffer): Reading => ({ is: 'interrupt', text: buffer.toString('latin1', 2) });

const dataOrInterrupt = (buffer: Buffer): Reading => (buffer.readUInt16BE(0) & BIT_13 ? interrupt : data)(buffer);

const PLAIN: Mode = {
  writesPackets: false,
  readCount: () => 1024,
  write: (_, text) => [bytesOf(text)],
  read: (buffer) => ({ is: 'data', text: buffer.toString('latin1'), q: undefined, more: false }),
};

export const MODES: Readonly<Record<ModeName, Mode>> = {
  0: PLAIN,
  1: {
    interrupt: BIT_13,
    writesPackets: true,
    stepOne: () => Buffer.of(0x80),
    readCount: (_, packetSize) => packetSize + 2,
    write: (_, text, q, packetSize) => cut(text, packetSize, q ? Q : 0),
    read: dataOrInterrupt,
  },
  2: {
    interrupt: MODE_2_TYPE.interrupt,
    writesPackets: true,
    stepOne: () => Buffer.of(0x80),
    readCount: (_, packetSize) => packetSize + 2,
    write: (dice, text, q, packetSize) => cut(text, packetSize, q ? Q : 0, dice.chance(0.1) ? BIT_13 : 0),
    read: (buffer) => {
      const type = buffer.readUInt8(0);
      if (type === 0) return data(buffer);
      if (type === MODE_2_TYPE.interrupt >> 8) return interrupt(buffer);
      return { is: type === MODE_2_TYPE.reset >> 8 || type === RESTART ? 'reset' : 'other' };
    },
  },
  3: {
    interrupt: BIT_13,
    writesPackets: false,
    stepOne: (count) => withMcw(0x8000 | count, ''),
    readCount: (dice, packetSize) => packetSize * dice.of(1, 2, 8) + dice.of(2, 9),
    write: (dice, text, q, packetSize) => cut(text, dice.of(1024, Math.max(256, 2 * packetSize)), q ? Q : 0),
    read: dataOrInterrupt,
  },
  ITI: PLAIN,
};
