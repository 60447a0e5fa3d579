/** The one look inside the library: what the packet layers of a run still hold after `stop()`, the network's included. */
import { PacketLayer } from '../../src/circuits/packet-layer';

export class EngineWatch {
  readonly #managers = new Set<PacketLayer>();
  readonly #linkUp = PacketLayer.prototype.linkUp;

  constructor() {
    const managers = this.#managers;
    const linkUp = this.#linkUp;
    PacketLayer.prototype.linkUp = function (this: PacketLayer) {
      managers.add(this);
      linkUp.call(this);
    };
  }

  leftovers(): string | undefined {
    for (const { circuits } of this.#managers) {
      for (const { channel, isPermanent, queued, unread, isInterrupting } of circuits.values()) {
        if (!isPermanent) return `channel ${channel} is in use`;
        if (queued > 0 || unread.length > 0 || isInterrupting) return `channel ${channel} holds data`;
      }
    }
    return undefined;
  }

  end(): void {
    PacketLayer.prototype.linkUp = this.#linkUp;
  }
}
