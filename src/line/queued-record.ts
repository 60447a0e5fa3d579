import { ignore } from '../base/async';
import type { Disruption } from '../circuits/disruption';
import type { Outgoing } from '../circuits/types';

export interface RecordOwner {
  recordSent(record: QueuedRecord): void;
  recordFailed(record: QueuedRecord, why: Disruption): void;
}

/** A record that waits for the window. There may be very many, so it is one object and holds no closure. */
export class QueuedRecord implements Outgoing {
  resolve: () => void = ignore;
  reject: (reason: unknown) => void = ignore;
  readonly promise = new Promise<void>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });

  constructor(
    readonly owner: RecordOwner,
    public data: Uint8Array,
    readonly q: boolean,
    readonly d: boolean,
    readonly m: boolean,
  ) {}

  sent(): void {
    this.owner.recordSent(this);
  }

  failed(why: Disruption): void {
    this.owner.recordFailed(this, why);
  }
}
