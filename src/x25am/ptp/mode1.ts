/** Mode 1: a buffer is the MCW and one Data or Interrupt packet. */
import type { Buffer } from 'buffer';
import { hexOctet } from '../../codec/octets';
import type { DataPacket } from '../../codec/packet-types';
import { failure } from '../basics/errors';
import type { Request } from '../file-system/request';
import { MCW, MCW_LENGTH, withMcw } from './mcw';
import type { Mode, TwoStep } from './mode';
import type { Reader } from './reader';
import type { Writer } from './writer';

/** Step one where a read is one packet, as in mode 2 also: the buffer is the MCW's first byte alone. */
export const PACKET_TWO_STEP: TwoStep = {
  limit: (buffer): number | undefined =>
    buffer.length === 1 && buffer[0] === MCW.TWO_STEP >> 8 ? Infinity : undefined,
  size(reader): number | undefined {
    const data = reader.interrupt ?? reader.peek()?.userData;
    return data && MCW_LENGTH + data.length;
  },
};

export const MODE_1: Mode = {
  headerLength: 2,
  showsPackets: false,
  twoStep: PACKET_TWO_STEP,

  write(writer, request): void {
    writeWithMcw(writer, request, (data, bits) => writer.sendPacket(request, data, bits));
  },

  read(reader, request): void {
    if (readInterrupt(reader, request)) return;
    const packet = reader.take();
    if (packet) request.finishWithin(withMcw(bitsOf(packet), packet.userData));
  },
};

export function bitsOf({ q, m }: Pick<DataPacket, 'q' | 'm'>): number {
  return (q ? MCW.Q : 0) | (m ? MCW.M : 0);
}

/** The MCW that modes 1 and 3 share: checks it, and sends an interrupt or hands the data to `send`. */
export function writeWithMcw(writer: Writer, request: Request, send: (data: Buffer, bits: number) => void): void {
  const word = request.data.readUInt16BE(0);
  const data = request.data.subarray(MCW_LENGTH);
  if (word > (MCW.INTERRUPT | MCW.Q | MCW.M)) {
    const shown = `${hexOctet(word >> 8)} ${hexOctet(word & 0xff)}`;
    request.fail(failure('BAD_BUFFER', `bits 0 to 12 of the MCW must be 0, and the buffer begins ${shown}`));
  } else if (word & MCW.INTERRUPT) writer.sendInterrupt(request, data);
  else send(data, word);
}

/** Completes a read of mode 1 or 3 with the interrupt that is held, if there is one. */
export function readInterrupt(reader: Reader, request: Request): boolean {
  const data = reader.takeInterrupt();
  if (data) request.finishWithin(withMcw(MCW.INTERRUPT, data));
  return data !== undefined;
}
