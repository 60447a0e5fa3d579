/** Who hears of BREAK, and who may use the terminal after it: SETMODE 11 and 12, and SETPARAM 3. */
import { type Failure, failure } from '../basics/errors';
import type { OpenFile } from '../file-system/open-file';
import type { ProtocolHost } from '../subdevice/protocol';

interface Owner {
  readonly file: OpenFile;
  /** What stands for its cpu,pin. Never 0. */
  readonly id: number;
}

export class BreakOwnership {
  /** BREAK limits the terminal to opens that have break access. */
  restrictsAccess = false;
  tag = 0;
  /** That limit is in force. */
  isRestricted = false;

  readonly #subdevice: ProtocolHost;
  #owner: Owner | undefined;
  /** Whom each open took BREAK from, so that it can hand it back by passing the last params. */
  readonly #displaced = new WeakMap<OpenFile, Owner>();
  readonly #withAccess = new WeakSet<OpenFile>();

  constructor(subdevice: ProtocolHost) {
    this.#subdevice = subdevice;
  }

  /** 0 if BREAK has no owner. */
  get ownerId(): number {
    return this.#owner?.id ?? 0;
  }

  /** `file` takes BREAK, hands it back to the open that it took it from, or with 0 disables it. */
  assign(file: OpenFile, id: number): void {
    const displaced = this.#displaced.get(file);
    if (displaced?.id === id && id !== this.ownerId) {
      this.#displaced.delete(file);
      this.#owner = this.#subdevice.files.has(displaced.file) ? displaced : undefined;
      return;
    }
    if (this.#owner && this.#owner.file !== file) this.#displaced.set(file, this.#owner);
    this.#owner = id === 0 ? undefined : { file, id };
  }

  hasAccess(file: OpenFile): boolean {
    return this.#withAccess.has(file);
  }

  setAccess(file: OpenFile, hasAccess: boolean): void {
    if (hasAccess) this.#withAccess.add(file);
    else this.#withAccess.delete(file);
  }

  refusalFor(file: OpenFile): Failure | undefined {
    if (!this.isRestricted || this.hasAccess(file)) return undefined;
    return failure(
      'BREAK_ACCESS_ONLY',
      'the terminal is in break mode, and this open has no break access (SETMODE 12)',
    );
  }

  pressed(): void {
    if (!this.#owner) return;
    if (this.restrictsAccess) this.isRestricted = true;
    this.#subdevice.reportBreak(this.#owner.file, this.tag);
  }

  closed(file: OpenFile): void {
    if (this.#owner?.file !== file) return;
    this.#owner = undefined;
    this.restrictsAccess = this.isRestricted = false;
    this.tag = 0;
  }
}
