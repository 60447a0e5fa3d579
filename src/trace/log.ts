import createDebug from 'debug';
import { describeX25 } from './describe';
import type { TraceRecord } from './record';

const PAYLOADS = 'x25am-payloads';

/** Payloads may be card data, so they must be asked for by name. A wildcard that matches the name is not enough. */
function payloadsWanted(): boolean {
  return createDebug.enabled(PAYLOADS) && createDebug.names.some((pattern) => String(pattern) === PAYLOADS);
}

/** Logs each message of a line under `x25am:trace`. While that is off, a call only reads a flag. */
export function messageLogger(
  name: string,
  carries: TraceRecord['carries'],
  linkModulo: 8 | 128 = 8,
): (direction: TraceRecord['direction'], bytes: Uint8Array) => void {
  const log = createDebug('x25am:trace');
  return (direction: TraceRecord['direction'], bytes: Uint8Array): void => {
    // `enabled` is a getter of each logger's own, which costs as much as the rest of a packet's trip through a layer.
    if (createDebug.names.length === 0 || !log.enabled) return;
    const text = describeX25(bytes, carries, { linkModulo, mask: !payloadsWanted() });
    log('%s %s %s', name, direction === 'sent' ? '>' : '<', text);
  };
}
