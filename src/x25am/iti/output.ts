/** All that ITI sends on a circuit, in order. It cuts packets itself, so that BREAK can stop a write part-way. */
import type { Buffer } from 'buffer';
import { ignore } from '../../base/async';
import { Queue } from '../../base/queue';
import type { VirtualCircuit } from '../../circuits/circuit';
import type { Outgoing } from '../../circuits/types';

/** With this many of ITI's own messages waiting for the window, it takes no more input, which could draw more. */
const MOST_WAITING_REPLIES = 64;

interface TransmitOptions {
  readonly q?: boolean;
  /** SETMODE 31's size, or 0. */
  readonly firstPacketSize?: number;
  /** It is plain text, which `cutText` may stop part-way. */
  readonly isDivisible?: boolean;
  /** The last packet has left. This may run before `send` returns. */
  readonly onSent?: () => void;
}

/** One write, block or message. */
export interface Transmission {
  readonly isWaiting: boolean;
  /** Takes it back, unless some of it has left: then it is sent whole. */
  withdraw(): void;
}

interface Waiting extends Transmission {
  /** Stops it even part-way, if it is plain text. */
  cutIfText(): void;
}

interface Piece extends Outgoing {
  m: boolean;
}

export class Output {
  readonly #circuit: VirtualCircuit;
  readonly #onProgress: () => void;
  readonly #waiting = new Set<Waiting>();
  #replies = 0;
  #isSending = false;

  /** `onProgress` runs when a packet that had to wait has left. It never runs inside `send`, whose caller is busy. */
  constructor(circuit: VirtualCircuit, onProgress: () => void) {
    this.#circuit = circuit;
    this.#onProgress = onProgress;
  }

  get isBackedUp(): boolean {
    return this.#replies >= MOST_WAITING_REPLIES;
  }

  send(data: Buffer, { q = false, firstPacketSize, isDivisible, onSent }: TransmitOptions): Transmission {
    const pieces = new Queue<Piece>();
    const waiting = this.#waiting;
    let hasBegun = false;
    let isMidSequence = false;
    const stop = (): void => {
      waiting.delete(transmission);
      // The last packet sent promised another, so one more goes, to end the sequence.
      const closing = isMidSequence ? pieces.shift() : undefined;
      if (closing) closing.m = false;
      for (const piece of pieces.drain()) this.#circuit.withdraw(piece);
    };
    const transmission: Waiting = {
      get isWaiting(): boolean {
        return waiting.has(transmission);
      },
      withdraw: (): void => {
        if (!hasBegun) stop();
        else if (!isDivisible) waiting.delete(transmission);
      },
      cutIfText: (): void => {
        if (isDivisible) stop();
      },
    };
    const sent = (): void => {
      hasBegun = true;
      isMidSequence = pieces.shift()?.m ?? false;
      if (pieces.length === 0 && waiting.delete(transmission)) onSent?.();
      if (!this.#isSending) this.#onProgress();
    };

    const { packetSize } = this.#circuit.sending;
    let size = Math.min(firstPacketSize || packetSize, packetSize);
    for (let start = 0; start < data.length; start += size, size = packetSize) {
      const m = size === packetSize && start + size < data.length;
      // A reset or a clear is dealt with once, for all that was waiting, when the protocol hears of it.
      pieces.push({ data: data.subarray(start, start + size), owned: true, q, m, sent, failed: ignore });
    }
    if (pieces.length > 0) waiting.add(transmission);
    else onSent?.();
    this.#isSending = true;
    for (const piece of [...pieces]) this.#circuit.send(piece);
    this.#isSending = false;
    return transmission;
  }

  /** Sends something of ITI's own, which counts towards `isBackedUp`. */
  reply(data: Buffer, { q = false, onSent }: Pick<TransmitOptions, 'q' | 'onSent'> = {}): void {
    this.#replies++;
    this.send(data, {
      q,
      onSent: (): void => {
        this.#replies--;
        onSent?.();
      },
    });
  }

  /** BREAK and the like stop the text of writes, even of those that were cancelled after they had begun. */
  cutText(): void {
    for (const transmission of this.#waiting) transmission.cutIfText();
  }

  withdrawAll(): void {
    for (const transmission of this.#waiting) transmission.withdraw();
    this.#waiting.clear();
    this.#replies = 0;
  }
}
