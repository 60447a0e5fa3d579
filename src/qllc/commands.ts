/** A station's own commands: one outstanding at a time, each repeated until it is answered. */
import type { Buffer } from 'buffer';
import { type Deferred, deferred } from '../base/async';
import { NO_BYTES } from '../base/bytes';
import type { Clock, Timer } from '../base/clock';
import { isError } from '../base/errors';
import { Queue } from '../base/queue';
import { encodeControl } from './messages';

/** QRD has the address of a response, but is repeated like a command until the peer acts on it. */
export type CommandName = 'QSM' | 'QDISC' | 'QRD' | 'QXID' | 'QTEST';

interface Command extends Deferred<Buffer> {
  readonly name: CommandName;
  readonly record: Buffer;
}

export interface CommandOwner {
  /**
   * Called when the command is about to be sent. Returns false if the link is already in the state that it asks for.
   */
  begin(name: CommandName): boolean;
  transmit(record: Buffer, isRepeat: boolean): void;
  unanswered(name: CommandName): void;
}

export class Commands {
  readonly #owner: CommandOwner;
  readonly #timer: Timer;
  readonly #timeout: number;
  readonly #retries: number;
  readonly #waiting = new Queue<Command>();
  #outstanding: Command | undefined;
  #repeats = 0;

  constructor(owner: CommandOwner, clock: Clock, timeout: number, retries: number) {
    this.#owner = owner;
    this.#timer = clock.timer(() => this.#expire());
    this.#timeout = timeout;
    this.#retries = retries;
  }

  get outstanding(): CommandName | undefined {
    return this.#outstanding?.name;
  }

  isWaiting(name: CommandName): boolean {
    return [...this.#waiting].some((command) => command.name === name);
  }

  /** Resolves with the field of the answer. */
  issue(name: CommandName, field?: Uint8Array): Promise<Buffer> {
    const command = { ...deferred<Buffer>(), name, record: encodeControl(name, field) };
    this.#waiting.push(command);
    this.#beginNext();
    return command.promise;
  }

  /** Ends the outstanding command. */
  settle(outcome: Buffer | Error): void {
    if (isError(outcome)) this.#outstanding?.reject(outcome);
    else this.#outstanding?.resolve(outcome);
    this.#outstanding = undefined;
    this.#timer.stop();
    this.#beginNext();
  }

  failAll(error: Error): void {
    const waiting = this.#waiting.drain();
    this.settle(error);
    for (const command of waiting) command.reject(error);
  }

  #beginNext(): void {
    while (!this.#outstanding) {
      const command = this.#waiting.shift();
      if (!command) return;
      if (this.#owner.begin(command.name)) {
        this.#outstanding = command;
        this.#repeats = 0;
        this.#transmit(command);
      } else {
        command.resolve(NO_BYTES);
      }
    }
  }

  #expire(): void {
    const command = this.#outstanding;
    if (!command) return;
    if (this.#repeats++ < this.#retries) this.#transmit(command);
    else this.#owner.unanswered(command.name);
  }

  #transmit(command: Command): void {
    this.#timer.start(this.#timeout);
    this.#owner.transmit(command.record, this.#repeats > 0);
  }
}
