import { copyOf } from '../base/bytes';
import { checkBoolean, checkKeys, invalid, isBytes } from '../base/check';
import { callSafely, logUnheard } from '../base/emitter';
import {
  checkTransportShape,
  type LineSettings,
  type MessageOrigin,
  type Transport,
  type TransportSink,
} from '../transport/contract';
import { maskRecord } from './mask';
import { recordOn, type TraceRecord, type TraceSink, type TraceSource } from './record';

/** How `tap` labels and masks records, and where it reports a sink that fails. */
export interface TapOptions {
  /** Labels the records, for a trace of several lines. */
  name?: string | undefined;
  /** Replaces payloads and passwords with `*` before the sink sees them. The wire is not affected. */
  mask?: boolean | undefined;
  /** Hears what the sink throws or rejects with. Without it, the first such error is logged. */
  onError?: ((error: Error) => void) | undefined;
}

type Tappable = Transport & Partial<TraceSource>;

/** Labels and masks each record, and keeps the sink's failures away from the line. */
function guarded(sink: TraceSink, { name, mask, onError }: TapOptions): TraceSink {
  let hasLogged = false;
  const logFirst = (error: Error): void => {
    if (!hasLogged) logUnheard(error);
    hasLogged = true;
  };
  const fail = onError ? (error: Error): void => callSafely(() => onError(error), logFirst) : logFirst;
  return (record: TraceRecord): void => {
    const named = name === undefined ? record : { ...record, name };
    callSafely(() => sink(mask ? maskRecord(named) : named), fail);
  };
}

/** Records what passes between a line and its transport. */
function watchMessages(transport: Transport, sink: TraceSink): Partial<Transport> {
  let settings: LineSettings | undefined;
  const note = (direction: TraceRecord['direction'], message: Uint8Array): void => {
    // What is not bytes goes on unrecorded, and the line or the transport refuses it.
    if (settings && isBytes(message)) sink(recordOn(settings, transport.carries, direction, copyOf(message)));
  };
  return {
    open(line: TransportSink): void | Promise<void> {
      settings = line.line;
      return transport.open({
        line: line.line,
        up: (): void => line.up(),
        down: (reason?: Error): void => line.down(reason),
        receive(message: Uint8Array, from?: MessageOrigin): void {
          note('received', message);
          line.receive(message, from);
        },
      });
    },
    // A wire inside the process also takes the message's origin, such as the reason for a Clear.
    send(...args: [message: Uint8Array]): void | Promise<void> {
      note('sent', args[0]);
      return transport.send(...args);
    },
  };
}

/**
 * The same transport, with every frame or packet also handed to `sink`. Its other methods work as before.
 *
 * @example
 * const line = new Line({ transport: tap(transport, (record) => console.log(formatRecord(record))) });
 */
export function tap<T extends Transport>(transport: T, sink: TraceSink, options: TapOptions = {}): T {
  const inner: Tappable = checkTransportShape('transport', transport);
  if (typeof sink !== 'function') throw invalid('sink', sink, 'a function');
  checkKeys('tap options', options, ['name', 'mask', 'onError']);
  const { name = '', mask = false, onError = logUnheard } = options;
  if (typeof name !== 'string') throw invalid('name', name, 'a string');
  if (typeof onError !== 'function') throw invalid('onError', onError, 'a function');
  checkBoolean('mask', mask);
  if (typeof inner.onTrace === 'function') {
    inner.onTrace(guarded(sink, options));
    return transport;
  }
  // The target is not the transport itself, since a proxy may not replace the methods of a frozen object.
  const replaced = watchMessages(inner, guarded(sink, options));
  return new Proxy(replaced as T, {
    get(target: T, key: string | symbol): unknown {
      if (Object.hasOwn(target, key)) return Reflect.get(target, key);
      const value: unknown = Reflect.get(transport, key);
      return typeof value === 'function' && key !== 'constructor' ? value.bind(transport) : value;
    },
    set: (target: T, key: string | symbol, value: unknown): boolean =>
      Reflect.set(Object.hasOwn(target, key) ? target : transport, key, value),
    has: (_: T, key: string | symbol): boolean => key in transport,
    getPrototypeOf: (): object | null => Reflect.getPrototypeOf(transport),
  });
}
