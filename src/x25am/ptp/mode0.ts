/** Mode 0: a buffer is one whole record, and nothing else. */
import type { Mode } from './mode';

export const MODE_0: Mode = {
  headerLength: 0,
  showsPackets: false,

  write(writer, request): void {
    writer.sendBlock(request, request.data, 0);
  },

  read(reader, request): void {
    const { collected } = reader;
    for (let packet = reader.take(); packet; packet = reader.take()) {
      if (!packet.m && collected.length === 0) {
        request.finishWithin(packet.userData);
        return;
      }
      reader.collect(request, packet.userData, request.readCount);
      if (packet.m) continue;
      request.finish(collected.take());
      return;
    }
  },
};
