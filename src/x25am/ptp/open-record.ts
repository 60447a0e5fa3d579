import { soon } from '../../base/async';
import type { Failure } from '../basics/errors';
import type { Request } from '../file-system/request';
import { asReset } from '../subdevice/losses';

/**
 * A record that is being written in parts, with the M bit. If a reset cuts it, the peer would take the remaining parts
 * for a whole record. So they are refused until the application has heard of the reset.
 */
export class OpenRecord {
  /** Whether the peer is waiting for more of a record. */
  isOpen = false;
  /** The record that the application believes it is writing, and the reset that has cut it. */
  #believed: { cut?: Failure } | undefined;

  /** A write is past recall: it has left, has begun to, or was lost on its way. `m` is its M bit. */
  wrote(m: boolean): void {
    this.isOpen = m;
    this.#believed = m ? (this.#believed ?? {}) : undefined;
  }

  cut(why: Failure): void {
    if (this.#believed) this.#believed.cut ??= asReset(why);
  }

  /** The application hears of the cut once it has this request's result, which on a nowait file may be much later. */
  reportedBy(request: Request): void {
    const believed = this.#believed;
    if (!believed?.cut) return;
    // Parts that are written together with a refused one come before the application can have heard.
    request.onReported = (): void =>
      soon(() => {
        if (this.#believed === believed) this.#believed = undefined;
      });
  }

  /** Fails a write that would continue a record that is cut, and says whether it did. */
  refuses(request: Request, m: boolean): boolean {
    const cut = this.#believed?.cut;
    if (!cut) return false;
    if (m) this.reportedBy(request);
    else this.#believed = undefined;
    request.fail({ ...cut, why: `the start of its record may be lost, since ${cut.why}` });
    return true;
  }

  forget(): void {
    this.wrote(false);
  }
}
