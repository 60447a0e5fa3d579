import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';

/** The TCP socket under each TLS socket that we made. Node has no way to ask for it, and only it can send a reset. */
export const UNDER_TLS = new WeakMap<Duplex, Socket>();

/** Ends a stream so that its peer cannot take that for a normal end: with a TCP reset, where there is one. */
export function abortStream(stream: Duplex, error?: Error): void {
  const socket = UNDER_TLS.get(stream) ?? stream;
  const isTcp = socket instanceof Socket && !('encrypted' in socket) && socket.remoteFamily !== undefined;
  // The system refuses a reset while it is sending our FIN, and Node would then leave the socket open.
  const isSendingFin = stream.writableEnded && stream.writableLength === 0 && !stream.writableFinished;
  if (isTcp && !socket.destroyed && !isSendingFin) socket.resetAndDestroy();
  stream.destroy(error);
}
