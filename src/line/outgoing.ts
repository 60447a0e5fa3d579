import { deferred, watchAbort } from '../base/async';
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
  signal?: AbortSignal,
): Promise<Circuit> {
  const { called = '', calling = '' } = fields;
  const { promise, resolve, reject } = deferred<Circuit>();
  const circuit = manager.call(fields);
  const session = new Session(circuit, `the call to ${called || 'an empty address'}`, line);
  session.events = {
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
