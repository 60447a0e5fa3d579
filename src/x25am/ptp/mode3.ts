/** Mode 3: a buffer is the MCW and a block of any number of packets, or one Interrupt. */
import type { Piece } from './inlet';
import { MCW, MCW_LENGTH, withMcw } from './mcw';
import type { Mode } from './mode';
import { bitsOf, readInterrupt, writeWithMcw } from './mode1';
import type { Reader } from './reader';

const TWO_STEP_BITS = 0xe000;

export const MODE_3: Mode = {
  headerLength: 2,
  showsPackets: false,
  twoStep: { limit: twoStepLimit, size: blockSize },

  write(writer, request): void {
    writeWithMcw(writer, request, (data, bits) => writer.sendBlock(request, data, bits));
  },

  read(reader, request): void {
    const { collected } = reader;
    const room = request.readCount - MCW_LENGTH;
    if (!reader.block && readInterrupt(reader, request)) return;
    for (let { block } = reader; !block || goesOn(reader, block, room); { block } = reader) {
      const packet = reader.take();
      if (!packet) return;
      reader.block = packet;
      reader.promised = Math.max(0, reader.promised - 1);
      reader.collect(packet.userData, room);
      request.onCancel = reader.dropPartial;
    }
    const bits = reader.block ? bitsOf(reader.block) : 0;
    reader.block = undefined;
    reader.promised = 0;
    request.dropped += reader.takeDropped();
    request.finish(withMcw(bits, collected.take()));
  },
};

/** Whether a block that ends in `last` takes another packet, now or when one comes. */
function goesOn(reader: Reader, last: Piece, room: number): boolean {
  if (!last.m || reader.interrupt) return false;
  const next = reader.peek();
  if (next ? next.q !== last.q : reader.isOver) return false;
  // Step two's count is exact, so it may leave no room for a full packet where a short one is known to follow.
  const needed = next && reader.promised > 0 ? next.userData.length : reader.packetSize;
  return room - reader.collected.length >= needed;
}

function twoStepLimit(buffer: Uint8Array): number | undefined {
  const word = ((buffer[0] ?? 0) << 8) | (buffer[1] ?? 0);
  const limit = word & ~TWO_STEP_BITS;
  return buffer.length === MCW_LENGTH && (word & TWO_STEP_BITS) === MCW.TWO_STEP && limit >= MCW_LENGTH
    ? limit
    : undefined;
}

function blockSize(reader: Reader, limit: number): number | undefined {
  if (reader.interrupt) return Math.min(MCW_LENGTH + reader.interrupt.length, limit);
  let size = MCW_LENGTH;
  let last: Piece | undefined;
  reader.promised = 0;
  for (const packet of reader.waiting) {
    if (last && (!last.m || packet.q !== last.q || limit - size < reader.packetSize)) break;
    size += packet.userData.length;
    last = packet;
    reader.promised++;
  }
  return last && Math.min(size, limit);
}
