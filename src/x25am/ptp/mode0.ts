/** Mode 0: a buffer is one whole record, and nothing else. */
import type { Mode } from './mode';

export const MODE_0: Mode = {
  headerLength: 0,
  showsPackets: false,

  write(writer, request): void {
    writer.sendBlock(request, request.data, 0);
  },

  read(reader, request): void {
    for (let packet = reader.take(); packet; packet = reader.take()) {
      if (!packet.m && reader.collected.length === 0) {
        request.finishWithin(packet.userData);
        return;
      }
      // Whatever this read's count, since a cancel leaves the record to the next read.
      reader.collect(packet.userData, reader.longestRecord);
      if (packet.m) continue;
      request.dropped = reader.takeDropped();
      request.finishWithin(reader.collected.take());
      return;
    }
  },
};
