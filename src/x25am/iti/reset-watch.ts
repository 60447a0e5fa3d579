/** Finds the ENQ CR that a 6520 or 6530 sends when it is reset. The two often come in separate packets. */
import { Buffer } from 'buffer';
import { ACK, CR, ENQ } from '../../pad/characters';
import { characterOf, type Parity } from '../../pad/parity';

export class ResetWatch {
  /** The terminal will acknowledge a mode sequence that nobody is waiting on. */
  expectsAck = false;
  #afterEnq = false;

  /** Looks at each packet as it comes. Gives what is input, which after a reset is only what follows it. */
  scan(data: Buffer, parity: Parity): { wasReset: boolean; input: Buffer } {
    let start = 0;
    for (const [index, byte] of data.entries()) {
      const character = characterOf(byte, parity);
      if (this.#afterEnq && character === CR) start = index + 1;
      this.#afterEnq = character === ENQ;
    }
    const input = data.subarray(start);
    const ack = this.expectsAck ? input.findIndex((byte) => characterOf(byte, parity) === ACK) : -1;
    if (ack < 0) return { wasReset: start > 0, input };
    this.expectsAck = false;
    return { wasReset: start > 0, input: Buffer.concat([input.subarray(0, ack), input.subarray(ack + 1)]) };
  }
}
