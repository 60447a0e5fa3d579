/** One end of a TCP connection on the virtual clock. */
import { EventEmitter } from 'node:events';
import type { Timer } from 'x25am';
import { XotStream } from './model/xot-stream';
import type { World } from './world';

const NOTHING: Buffer = Buffer.alloc(0);

export const systemError = (code: string): Error => Object.assign(new Error(code), { code });

export interface Conditions {
  readonly world: World;
  readonly latency: number;
  /** How often a segment ends before the bytes that wait do. */
  readonly splitShare: number;
  /** The bytes that the kernel takes for one direction, and also those that Node keeps before `write` gives false. */
  readonly bufferSize: number;
}

/** As much of a `net.Socket` as XOT uses, with the kernel's send buffer behind it. */
export class VirtualSocket extends EventEmitter {
  writable = true;
  destroyed = false;
  readonly localPort = 1998;
  readonly remotePort = 1998;
  readonly localAddress: string;
  readonly remoteAddress: string;
  readonly stream: XotStream;
  readonly timer: Timer;
  far: VirtualSocket | undefined;
  stalls = 0;

  readonly #conditions: Conditions;
  #inKernel = NOTHING;
  #inNode = NOTHING;
  /** What follows the bytes in the kernel. After `'over'`, nothing more reaches the far end. */
  #ending: 'none' | 'FIN' | 'RST' | 'over' = 'none';
  #delivered = 0;
  #isScheduled = false;
  #needsDrain = false;
  #hasReadFin = false;
  #finished: (() => void) | undefined;

  constructor(conditions: Conditions, local: string, remote: string) {
    super();
    this.#conditions = conditions;
    this.localAddress = local;
    this.remoteAddress = remote;
    this.stream = new XotStream(local, conditions.world);
    this.timer = conditions.world.clock.timer(() => this.#deliver());
  }

  get writableLength(): number {
    return this.#inNode.length;
  }

  get hasUndelivered(): boolean {
    return this.#inKernel.length > 0;
  }

  setNoDelay(): void {}

  setKeepAlive(): void {}

  write(bytes: Uint8Array): boolean {
    if (!this.writable) this.#conditions.world.fail(`wire: ${this.localAddress} wrote to a socket that it had closed`);
    this.stream.wrote(Buffer.from(bytes));
    this.#inNode = Buffer.concat([this.#inNode, bytes]);
    this.#fillKernel();
    this.#needsDrain ||= this.#inNode.length >= this.#conditions.bufferSize;
    if (this.#needsDrain) this.#conditions.world.count('writes to a full socket');
    return !this.#needsDrain;
  }

  end(finished?: () => void): this {
    this.writable = false;
    this.#finished ??= finished;
    if (this.#ending === 'none') this.#ending = 'FIN';
    this.#fillKernel();
    return this;
  }

  /** What Node still holds is lost. The kernel goes on sending the rest. */
  destroy(): this {
    if (this.destroyed) return this;
    this.destroyed = true;
    this.#inNode = NOTHING;
    process.nextTick(() => this.emit('close'));
    return this.end();
  }

  /** Nothing more of what this end writes arrives. */
  sever(): void {
    this.#inKernel = NOTHING;
    this.#ending = 'over';
  }

  takeReset(): void {
    this.sever();
    if (this.destroyed) return;
    // A network has confirmed the sender's Clear by itself, and has nobody left to tell.
    if (this.#conditions.world.hasNetwork) this.#conditions.world.upsets++;
    // XOT is told, so it knows that the kernel holds nothing any more.
    this.stream.taken = this.#delivered;
    this.destroy().emit('error', systemError('ECONNRESET'));
  }

  /** Node answers a FIN with its own, and closes the socket when that has left. */
  takeFin(): void {
    if (this.destroyed || this.#hasReadFin) return;
    this.#hasReadFin = true;
    this.emit('end');
    process.nextTick(() => this.end());
  }

  schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    this.timer.start(this.#conditions.latency);
  }

  #fillKernel(): void {
    const taken = this.#inNode.subarray(0, Math.max(0, this.#conditions.bufferSize - this.#inKernel.length));
    this.stream.taken += taken.length;
    this.#inNode = this.#inNode.subarray(taken.length);
    this.#inKernel = Buffer.concat([this.#inKernel, taken]);
    this.schedule();
    if (this.writable || this.destroyed || this.#inNode.length > 0) return;
    process.nextTick(() => {
      this.#finished?.();
      this.#finished = undefined;
      if (this.#hasReadFin) this.destroy();
    });
  }

  /** One segment a turn. */
  #deliver(): void {
    this.#isScheduled = false;
    const { far } = this;
    if (!far || this.stalls > 0 || this.#ending === 'over') return;
    if (this.#inKernel.length > 0) {
      this.#sendSegment(far);
    } else if (this.#ending !== 'none') {
      const isReset = this.#ending === 'RST';
      this.#ending = 'over';
      if (isReset) far.takeReset();
      else far.takeFin();
    }
  }

  #sendSegment(far: VirtualSocket): void {
    const { world, splitShare } = this.#conditions;
    const waiting = this.#inKernel;
    const length = world.dice.chance(splitShare) ? world.dice.int(1, waiting.length) : waiting.length;
    if (length < waiting.length) world.count('split segments');
    this.#inKernel = waiting.subarray(length);
    this.#delivered += length;
    if (this.#inKernel.length > 0 || this.#inNode.length > 0 || !this.writable) this.#fillKernel();
    if (far.destroyed) far.#refuseData();
    else far.emit('data', Buffer.from(waiting.subarray(0, length)));
    if (!this.#needsDrain || !this.writable || this.#inNode.length > 0) return;
    this.#needsDrain = false;
    this.emit('drain');
  }

  /** Data for a closed socket draws a reset, which destroys what the far end has not yet had room for. */
  #refuseData(): void {
    if (this.#ending === 'over') return;
    if (this.stalls > 0) this.#inKernel = NOTHING;
    this.#ending = 'RST';
    this.schedule();
  }
}
