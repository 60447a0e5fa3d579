import { ignore } from '../../base/async';
import { X25Error } from '../../base/errors';
import { DIAGNOSTIC } from '../../codec/diagnostics';
import type { Circuit } from '../../line/circuit';

/** Sends each record back until the call is over. Rejects unless it ended normally. */
export async function echo(circuit: Circuit): Promise<void> {
  for (;;) {
    try {
      // If a send fails, the next read reports the same cause.
      for await (const { data, q } of circuit) await circuit.send(data, { q }).catch(ignore);
      return;
    } catch (error) {
      if (error instanceof X25Error && error.code === 'X25_RESET') continue;
      // A record that is too long does not end the call. Clear it, or the caller would wait for ever for its echo.
      void circuit.clear({ diagnostic: DIAGNOSTIC.abnormalDisconnection });
      throw error;
    }
  }
}
