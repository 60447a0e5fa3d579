/** One open of a subdevice. Waited or nowait, each request looks like a promise, and must end exactly once. */
import { type ApplicationProcess, type Completion, GuardianError, type WaitedOptions } from 'x25am';
import { ON_PURPOSE, type World } from '../world';

const DEPTH = 15;
const [NOTHING_OUTSTANDING, TIMED_OUT] = [26, 40];

/** With a tag in the options it returns nothing, whatever its type says. */
type Post = (process: ApplicationProcess, file: number, options: WaitedOptions) => Promise<Completion>;

export interface RequestOptions extends WaitedOptions {
  /** In hundredths of a second: AWAITIO's limit while this is the oldest request of a nowait file. */
  readonly timeLimit?: number | undefined;
}

interface Posted {
  readonly timeLimit: number | undefined;
  resolve(completion: Completion): void;
  reject(error: unknown): void;
  forget(): void;
}

export class GuardianFile {
  readonly isNowait: boolean;
  isClosed = false;
  readonly #world: World;
  readonly #process: ApplicationProcess;
  readonly #number: number;
  readonly #posted = new Map<number, Posted>();
  #lastTag = 0;
  #isAwaiting = false;

  private constructor(world: World, process: ApplicationProcess, number: number, isNowait: boolean) {
    this.#world = world;
    this.#process = process;
    this.#number = number;
    this.isNowait = isNowait;
  }

  /** `process` must have no other nowait file. */
  static async open(world: World, process: ApplicationProcess, name: string, isNowait: boolean): Promise<GuardianFile> {
    const number = await process.open(name, { nowait: isNowait ? DEPTH : 0 });
    const file = new GuardianFile(world, process, number, isNowait);
    try {
      if (isNowait) await process.setmode(number, 30, 1);
    } catch (error) {
      file.close();
      throw error;
    }
    return file;
  }

  /** How many more writes it takes, with slots left over for reads and CONTROLs. */
  get room(): number {
    return this.isNowait ? DEPTH - 5 - this.#posted.size : DEPTH;
  }

  /** Now and then, a signal or a time limit that will cancel a request. */
  impatience(share: number): RequestOptions {
    const { dice, phase } = this.#world;
    const hasLimit = this.isNowait && phase === 'storm' && dice.chance(2 * share);
    return hasLimit ? { timeLimit: dice.of(1, 10, 200) } : { signal: this.#world.signal(share) };
  }

  request(post: Post, { call, signal, timeLimit }: RequestOptions = {}): Promise<Completion> {
    if (this.isClosed || this.#posted.size === DEPTH) return Promise.reject(ON_PURPOSE);
    if (!this.isNowait) return post(this.#process, this.#number, { call, signal });
    const tag = ++this.#lastTag;
    return new Promise((resolve, reject) => {
      void post(this.#process, this.#number, { call, tag } as unknown as WaitedOptions);
      const cancel = (): void => this.#cancel(tag);
      this.#posted.set(tag, { timeLimit, resolve, reject, forget: () => signal?.removeEventListener('abort', cancel) });
      signal?.addEventListener('abort', cancel);
      this.#await();
    });
  }

  /** For SETMODE and SETPARAM, on a waited file. */
  use<T>(procedure: (process: ApplicationProcess, file: number) => Promise<T>): Promise<T> {
    return this.isClosed ? Promise.reject(ON_PURPOSE) : procedure(this.#process, this.#number);
  }

  callInfo(): ReturnType<ApplicationProcess['callinfo']> {
    return this.#process.callinfo(this.#number);
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.#world.track('close', this.#process.close(this.#number));
    this.#await();
  }

  #cancel(tag: number): void {
    if (this.isClosed || !this.#posted.has(tag)) return;
    try {
      this.#process.cancelreq(this.#number, tag);
    } catch (error) {
      // AWAITIO has returned it, and the news is on its way.
      if (error instanceof GuardianError && error.error === NOTHING_OUTSTANDING) return;
      throw error;
    }
    this.#take(tag)?.reject(ON_PURPOSE);
  }

  #await(): void {
    if (this.#isAwaiting) return;
    if (this.isClosed) {
      for (const tag of this.#posted.keys()) this.#take(tag)?.reject(ON_PURPOSE);
      return;
    }
    const { outstanding } = this.#process.fileinfo(this.#number);
    if (outstanding !== this.#posted.size) {
      this.#world.fail(`request: a file has ${outstanding} requests outstanding, and should have ${this.#posted.size}`);
    }
    if (this.#posted.size === 0 || this.#world.violation) return;
    this.#isAwaiting = true;
    const goOn = (): void => {
      this.#isAwaiting = false;
      this.#await();
    };
    const [oldest] = this.#posted.values();
    const timeLimit = oldest?.timeLimit;
    this.#process.awaitio(timeLimit ? this.#number : this.#world.dice.of(this.#number, -1), timeLimit).then(
      (completion) => {
        this.#take(completion.tag)?.resolve(completion);
        goOn();
      },
      (error: GuardianError) => {
        if (error.error === TIMED_OUT) this.#world.count('time limits');
        if (error.operation !== 'awaitio' || error.error === TIMED_OUT) this.#take(error.tag)?.reject(error);
        goOn();
      },
    );
  }

  #take(tag: number): Posted | undefined {
    const posted = this.#posted.get(tag);
    if (!this.#posted.delete(tag)) this.#world.fail(`request: AWAITIO returned tag ${tag}, which had already ended`);
    posted?.forget();
    return posted;
  }
}
