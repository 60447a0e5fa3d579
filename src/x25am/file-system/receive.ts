/** `$RECEIVE`: one process's queue of messages, and the timers that add to it. */
import type { Buffer } from 'buffer';
import { copyOf } from '../../base/bytes';
import type { Clock, Timer } from '../../base/clock';
import { Queue } from '../../base/queue';
import { GUARDIAN_ERROR } from '../basics/constants';
import { type Failure, failure } from '../basics/errors';
import { words } from '../basics/setparam-values';
import { DEFAULT_RECORD_LENGTH, LocalDevice } from './local-device';
import type { OpenFile } from './open-file';
import { type Request, RequestQueue } from './request';
import type { Completion } from './types';

export const RECEIVE = '$RECEIVE';

/** A timer's tag is a positive word, and stays in use until its message has been read. */
const MOST_TIMERS = 0x7fff;
const MOST_UNREAD_BREAKS = 16;

/** The type of a completion's error leaves it out, and says why. */
const SYSTEM_MESSAGE = GUARDIAN_ERROR.SYSTEM_MESSAGE as Completion['error'];

const TIME_SIGNAL = -22;
const BREAK_C_SERIES = -20;
const BREAK_D_SERIES = -105;

interface Message {
  readonly error: Completion['error'];
  bytes(isCSeries: boolean): Buffer;
  /** Runs when the application has it. */
  onRead?(): void;
}

/** Words, signed or not, and then one value of 32 bits. */
function systemMessage(head: number[], last: number): Buffer {
  return words(...[...head, last >>> 16, last].map((word) => word & 0xffff));
}

export class Receive extends LocalDevice {
  readonly #clock: Clock;
  /** A message stays here until the application has it, so that a cancelled read loses nothing. */
  readonly #messages = new Queue<Message>();
  readonly #reads = new RequestQueue();
  readonly #timers = new Map<number, Message & { readonly timer: Timer }>();
  readonly #breaks = new Map<OpenFile, Set<Message>>();
  /** The message of a nowait read that has finished, and that AWAITIO has yet to return. */
  #taken: Message | undefined;
  #lastTag = 0;
  #isOpen = false;

  constructor(clock: Clock) {
    super(RECEIVE, { devtype: [2, 0], recsize: DEFAULT_RECORD_LENGTH }, clock);
    this.#clock = clock;
  }

  open({ modes }: OpenFile): Failure | undefined {
    if (modes.nowait > 1) return failure('TOO_MANY_REQUESTS', `nowait must be 0 or 1, got ${modes.nowait}`);
    if (this.#isOpen) return failure('IN_USE', 'this process has it open already');
    this.#isOpen = true;
    return undefined;
  }

  close(): void {
    this.#isOpen = false;
  }

  protected take(request: Request): boolean {
    if (request.operation !== 'read') return false;
    this.#reads.push(request);
    this.#serve();
    return true;
  }

  /** Queues a message that is not the system's, such as the startup message. */
  post(bytes: Buffer): void {
    this.#add({ error: 0, bytes: () => copyOf(bytes) });
  }

  /** The file number also serves as the C series' logical device number. */
  postBreak(terminal: OpenFile, tag: number): void {
    const unread = this.#breaks.get(terminal) ?? new Set();
    if (unread.size === MOST_UNREAD_BREAKS) return;
    const { number } = terminal;
    const message: Message = {
      error: SYSTEM_MESSAGE,
      bytes: (isCSeries) => systemMessage(isCSeries ? [BREAK_C_SERIES, number, 0] : [BREAK_D_SERIES, number], tag),
      onRead: () => unread.delete(message),
    };
    this.#breaks.set(terminal, unread.add(message));
    this.#add(message);
  }

  /** Withdraws a closed terminal's breaks, since its file number may soon be another's. */
  forget(terminal: OpenFile): void {
    for (const message of this.#breaks.get(terminal) ?? []) this.#messages.remove(message);
    this.#breaks.delete(terminal);
  }

  /** Gives the timer's tag. Tags go round, so that a stale one is unlikely to cancel a newer timer. */
  startTimer(hundredths: number, param1: number, param2: number): number | Failure {
    if (this.#timers.size === MOST_TIMERS) return failure('NO_BUFFERS', `${MOST_TIMERS} timers are running or unread`);
    do this.#lastTag = (this.#lastTag % MOST_TIMERS) + 1;
    while (this.#timers.has(this.#lastTag));
    const tag = this.#lastTag;
    const message: Message & { readonly timer: Timer } = {
      error: SYSTEM_MESSAGE,
      bytes: () => systemMessage([TIME_SIGNAL, param1], param2),
      onRead: () => this.#timers.delete(tag),
      timer: this.#clock.timer(() => this.#add(message)),
    };
    this.#timers.set(tag, message);
    message.timer.start(hundredths * 10);
    return tag;
  }

  /** Stops a timer, or with -1 all, and withdraws its message. Returns false if that is too late, or there is none. */
  cancelTimer(tag: number): boolean {
    if (tag === -1) {
      for (const each of this.#timers.keys()) this.cancelTimer(each);
      return true;
    }
    const message = this.#timers.get(tag);
    if (!message || message === this.#taken) return false;
    message.timer.stop();
    this.#messages.remove(message);
    return this.#timers.delete(tag);
  }

  #add(message: Message): void {
    this.#messages.push(message);
    this.#serve();
  }

  #serve(): void {
    const [message, request] = [this.#messages.peek(), this.#reads.first];
    if (!message || !request) return;
    this.#taken = message;
    request.onDiscarded = (): void => {
      this.#taken = undefined;
    };
    request.onReported = (): void => {
      this.#taken = undefined;
      this.#messages.remove(message);
      message.onRead?.();
    };
    request.finishWithin(message.bytes(request.file.wantsCSeries), message.error);
  }
}
