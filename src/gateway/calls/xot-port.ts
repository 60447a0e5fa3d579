import { PooledXot } from '../../node/xot/pooled';
import { LateAcknowledgements } from './late-acknowledgements';
import { INNER_LINE, type PoolMember, Port, type PortOwner } from './port';

/** A port whose calls are XOT connections, which it is handed or told to make. */
export class XotPort implements PoolMember {
  readonly transport: PooledXot;
  readonly port: Port;

  constructor(owner: PortOwner) {
    this.transport = new PooledXot({}, { lost: owner.warn, refused: owner.warn });
    const windowOf = (channel: number): number => this.port.manager.circuits.get(channel)?.receiving.window ?? 0;
    this.port = new Port('the XOT line', new LateAcknowledgements(this.transport, windowOf), INNER_LINE, owner);
  }

  load(): number {
    return Math.max(this.transport.load, this.port.manager.circuits.size);
  }

  stop(): Promise<void> {
    return this.port.stop();
  }
}
