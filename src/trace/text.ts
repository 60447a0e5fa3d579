import { checkBoolean, checkKeys } from '../base/check';
import { endpointText } from './endpoint';
import { describeMessage } from './message';
import { checkRecord, type TraceRecord } from './record';

/** How `formatRecord` and the ladders show a record. */
export interface FormatOptions {
  /** Hides payloads and passwords. */
  mask?: boolean | undefined;
}

/** No clock runs for 31 years, so a larger time counts from 1970. */
export const EARLIEST_DATE = 1e12;
const LATEST_DATE = 8.64e15;

export function checkMask(caller: string, options: FormatOptions): boolean {
  checkKeys(`${caller} options`, options, ['mask']);
  return checkBoolean('mask', options.mask ?? false);
}

/** Text from a user or a file, with whatever a terminal would obey or XML forbids spelt out. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}\ufffe\uffff]/gu,
    (c) => `\\u{${c.codePointAt(0)?.toString(16)}}`,
  );
}

function timeText(time: number): string {
  return time >= EARLIEST_DATE && time <= LATEST_DATE ? new Date(time).toISOString() : (time / 1000).toFixed(3);
}

export function describeRecord({ bytes, carries, linkModulo }: TraceRecord, mask: boolean): string {
  return describeMessage(bytes, carries, { linkModulo, mask });
}

/** One line for a record: the time, the line or connection, `>` for sent or `<` for received, and the message. */
export function formatRecord(record: TraceRecord, options: FormatOptions = {}): string {
  const { time, name, direction, connection } = checkRecord(record);
  const arrow = direction === 'sent' ? '>' : '<';
  const path = connection ? `${endpointText(connection.local)} ${arrow} ${endpointText(connection.remote)}` : arrow;
  const place = printable(name ? `${name} ${path}` : path);
  return `${timeText(time)} ${place} ${describeRecord(record, checkMask('formatRecord', options))}`;
}
