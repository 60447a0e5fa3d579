/**
 * Page mode's framing (Programming Manual, 2-14, 2-18):
 *
 *   text block       STX, sequence number, data, ETX, LRC
 *   non-text block   SOH, data, ETX, LRC
 *
 * The LRC is the XOR of all that follows the STX or SOH, up to and including the ETX.
 */
import { Buffer } from 'buffer';
import { EOT, ETX, NUL, SOH, STX } from '../../pad/characters';
import type { SubdeviceConfig } from '../config/config';

export const FRAMING_LENGTH = 4;
const DEFAULT_BLOCK_SIZE = 256;
const DIGIT_ZERO = 0x30;
const FILL = 0xff;

export function blockSizeOf(config: SubdeviceConfig): number {
  return config.page6520blksize || DEFAULT_BLOCK_SIZE;
}

function framed(start: number, body: Iterable<number>): number[] {
  const checked = [...body, ETX];
  return [start, ...checked, checked.reduce((lrc, byte) => lrc ^ byte)];
}

/** `count` is how many text blocks have gone before it. */
export function textBlock(count: number, data: Uint8Array): Buffer {
  return Buffer.from(framed(STX, [DIGIT_ZERO + (count % 10), ...data]));
}

/** What tells a terminal to go into page mode, or into conversation mode. */
export function modeSequence(isPage: boolean, { nullfill }: SubdeviceConfig): Buffer {
  return Buffer.from([EOT, nullfill ? NUL : FILL, ...framed(SOH, Buffer.from(isPage ? 'B' : 'C'))]);
}

export interface Block {
  /** Absent from a non-text block. */
  readonly sequence: number | undefined;
  /** As much as the parser keeps. */
  readonly data: Buffer;
  /** Of the data as it was sent. */
  readonly length: number;
  readonly isIntact: boolean;
}

/** Reads one block, from the byte after its STX or SOH. */
export class BlockParser {
  readonly #most: number;
  readonly #data: number[] = [];
  #expects: 'sequence' | 'data' | 'lrc';
  #sequence: number | undefined;
  #length = 0;
  #lrc = 0;

  /** It keeps at most `most` bytes. */
  constructor(isText: boolean, most: number) {
    this.#expects = isText ? 'sequence' : 'data';
    this.#most = most;
  }

  /** Gives the block after its last byte. */
  push(byte: number): Block | undefined {
    if (this.#expects === 'lrc') {
      const data = Buffer.from(this.#data);
      return { sequence: this.#sequence, data, length: this.#length, isIntact: byte === this.#lrc };
    }
    this.#lrc ^= byte;
    if (this.#expects === 'sequence') {
      this.#sequence = byte;
      this.#expects = 'data';
    } else if (byte === ETX) this.#expects = 'lrc';
    else if (this.#length++ < this.#most) this.#data.push(byte);
    return undefined;
  }
}
