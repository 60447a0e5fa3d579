import { ignore } from '../../base/async';
import { X25Error } from '../../base/errors';
import { DIAGNOSTIC } from '../../codec/diagnostics';
import type { Circuit } from '../../line/circuit';

/** Sends each record back until the call is over. Rejects unless it ended normally. */
export async function echo(circuit: Circuit): Promise<void> {
  for (;;) {
    try {
      // The next read hears of whatever makes a send fail.
      for await (const { data, q } of circuit) await circuit.send(data, { q }).catch(ignore);
      return;
    } catch (error) {
      if (error instanceof X25Error && error.code === 'X25_RESET') continue;
      // The call outlives a record that is too long, and its caller would wait for the echo for ever.
      void circuit.clear({ diagnostic: DIAGNOSTIC.abnormalDisconnection });
      throw error;
    }
  }
}
