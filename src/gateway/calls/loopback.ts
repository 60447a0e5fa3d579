import { mirror } from '../../circuits/channels';
import type { Circuit } from '../../line/circuit';
import { memoryPair } from '../../transport/memory';
import { INNER_LINE, type PoolMember, Port } from './port';

/** Two ports back to back, for a call that both begins and ends in the gateway, as from a TCP client to an echo. */
export class Loopback implements PoolMember {
  /** Place the call here. The other port accepts it. */
  readonly port: Port;
  readonly #far: Port;
  /** By channel, the calls that the other port has accepted and that have not been taken. */
  readonly #farEnds = new Map<number, Circuit>();

  constructor(warn: (error: Error) => void) {
    const [near, far] = memoryPair({ carries: 'packets' });
    const asDte = { ...INNER_LINE, settings: mirror(INNER_LINE.settings) };
    this.port = new Port('the inner line', near, INNER_LINE, { incoming: (_port, circuit) => circuit.clear(), warn });
    this.#far = new Port('the inner line', far, asDte, {
      incoming: (port, circuit, call): void => void this.#farEnds.set(circuit.channel, port.accept(circuit, call)),
      warn,
    });
  }

  load(): number {
    return this.port.manager.circuits.size;
  }

  /** The other end of a call that was placed on `port`. */
  takeFarEnd({ channel }: Circuit): Circuit | undefined {
    const far = this.#farEnds.get(channel);
    this.#farEnds.delete(channel);
    return far;
  }

  async stop(): Promise<void> {
    await Promise.all([this.port.stop(), this.#far.stop()]);
  }
}
