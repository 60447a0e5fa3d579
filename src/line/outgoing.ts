/** Placing calls. */
import { type Deferred, deferred, watchAbort } from '../base/async';
import { NO_BYTES } from '../base/bytes';
import type { PacketLayer } from '../circuits/packet-layer';
import type { CallFields } from '../circuits/types';
import { Circuit } from './circuit';
import { type LineContext, Session } from './session';

/** Sends a Call, and resolves with its circuit once it is accepted. Throws if it cannot be sent. */
export function placeCall(
  manager: PacketLayer,
  fields: CallFields,
  line: LineContext,
  { signal, timeout }: { signal?: AbortSignal | undefined; timeout?: number | undefined },
  { promise, resolve, reject }: Deferred<Circuit> = deferred(),
): Promise<Circuit> {
  const { called = '', calling = '' } = fields;
  const circuit = manager.call(fields, undefined, undefined, timeout);
  const session = new Session(circuit, `the call to ${called || 'an empty address'}`, line);
  session.setUp = {
    connected: ({ userData = NO_BYTES, facilities = [] }, peer): void =>
      resolve(new Circuit(session, { called, calling, userData, facilities, peer })),
    ended: (why): void => reject(session.errorFor(why)),
  };
  watchAbort(signal, promise, () => {
    if (circuit.state !== 'calling' && circuit.state !== 'collisionWon') return;
    reject(signal?.reason);
    circuit.clear();
  });
  return promise;
}
