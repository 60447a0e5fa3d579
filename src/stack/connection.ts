/** One opening of a transport, from `open` to `close`. Whatever the transport does, nothing here throws. */
import { ignore, isThenable, within } from '../base/async';
import type { Clock } from '../base/clock';
import { callSafely } from '../base/emitter';
import { toError, X25Error } from '../base/errors';
import type { LineSettings, Transport } from '../transport/contract';
import { Inbox, type InboxReader } from './inbox';
import { Outbox } from './outbox';

export interface ConnectionOwner extends InboxReader {
  readonly progressed: () => void;
}

export class Connection {
  readonly outbox: Outbox;
  readonly #inbox: Inbox;
  readonly #transport: Transport;
  readonly #clock: Clock;
  /** An `open` that has yet to settle. */
  #opening: Promise<void> | undefined;
  readonly #fail = (reason: Error): void => this.#inbox.fail(reason);

  constructor(transport: Transport, settings: LineSettings, owner: ConnectionOwner) {
    this.#transport = transport;
    this.#clock = settings.clock;
    this.#inbox = new Inbox(settings, transport.carries, owner);
    this.outbox = new Outbox(transport, {
      failed: this.#fail,
      progressed: owner.progressed,
      isStale: (): boolean => this.#inbox.holdsDown,
    });
  }

  open(): void {
    callSafely(() => {
      const result = this.#transport.open(this.#inbox.sink);
      if (!isThenable(result)) return undefined;
      this.#opening = Promise.resolve(result).finally(() => {
        this.#opening = undefined;
      });
      return this.#opening;
    }, this.#fail);
  }

  /** Asks for a new connection. With `hung`, a `send` has never settled, so the transport is opened anew as well. */
  redial(hung: Error | undefined): void {
    callSafely(() => this.#transport.redial?.(), this.#fail);
    if (hung) this.#fail(hung);
  }

  /** Resolves with what went wrong, if anything. `isSuperseded` says whether the transport has been opened anew. */
  async close(timeout: number, isSuperseded: () => boolean): Promise<Error | undefined> {
    this.#inbox.close();
    this.outbox.close();
    const close = async (): Promise<void> => this.#transport.close();
    // An `open` that finishes after the `close` may have made a socket which nothing would release.
    this.#opening?.then(() => (isSuperseded() ? undefined : close())).catch(ignore);
    try {
      if (await within(this.#clock, timeout, close())) return undefined;
      return new X25Error('X25_TIMEOUT', `the transport's close did not finish within ${timeout} ms`);
    } catch (thrown) {
      return toError(thrown);
    }
  }
}
