/** Attributes' values between SCF's spelling and that of `addLine`. The tables in `config/` do the checking. */
import type { Attribute, AttributeValue } from '../config/attribute';
import type { Value } from './syntax';

/** `[[hours:]minutes:]seconds[.hundredths]`. */
const TIME = /^(?:(?:(\d{1,2}):)?(\d{1,3}):(?=[0-5]?\d(?!\d)))?(\d{0,5})(?:\.(\d{1,2}))?$/;
const PAIR = /^(\d{1,5}):(\d{1,5})$/;
/** More than any attribute takes. */
export const LONGEST_LIST = 128;

const isQuoted = (kind: Attribute['kind'] | undefined): boolean =>
  kind === 'digits' || kind === 'hex' || kind === 'text';

export const quote = (text: string): string => `"${text.replaceAll('"', '""')}"`;

/** `null` for RESET. What fits no form stays text, so that the refusal can show it. */
export function readWritten(value: Value, kind: Attribute['kind'] | undefined): unknown {
  return value.kind === 'word' && /^reset$/i.test(value.text) ? null : read(value, kind);
}

function read({ text, items }: Value, kind: Attribute['kind'] | undefined): unknown {
  if (items) return readList(items, kind);
  // An address keeps its leading zeros, quoted or not.
  if (isQuoted(kind)) return text;
  if (/^-?\d{1,15}$/.test(text)) return Number(text);
  if (kind === 'time') return readTime(text) ?? text;
  return (kind === 'pairs' && PAIR.exec(text)?.slice(1).map(Number)) || text;
}

/** Only a list of choices can be very long and right, by repeating itself. Of any other, enough is kept to refuse it. */
function readList(items: Iterable<Value>, kind: Attribute['kind'] | undefined): unknown[] {
  const values: unknown[] = [];
  for (const item of items) {
    const value = read(item, kind);
    if (values.length < LONGEST_LIST || !values.includes(value)) values.push(value);
    if (values.length > 2 * LONGEST_LIST) break;
  }
  return values;
}

export function isOverlong({ items = [] }: Value): boolean {
  let count = 0;
  for (const _ of items) if (++count > LONGEST_LIST) return true;
  return false;
}

function readTime(text: string): number | undefined {
  const match = text === '' ? null : TIME.exec(text);
  if (!match) return undefined;
  const [, hours = '0', minutes = '0', seconds = '0', fraction = ''] = match;
  return ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 100 + Number(fraction.padEnd(2, '0'));
}

/** As a command would give it. */
export function spell(value: AttributeValue, kind: Attribute['kind']): string {
  if (typeof value === 'boolean') return value ? 'ON' : 'OFF';
  if (typeof value === 'number') return kind === 'time' ? spellTime(value) : String(value);
  if (typeof value === 'object') return `(${value.map((item) => spell(item, kind)).join(',')})`;
  return isQuoted(kind) ? quote(value) : value;
}

function spellTime(hundredths: number): string {
  return `${Math.floor(hundredths / 6000)}:${((hundredths % 6000) / 100).toFixed(2).padStart(5, '0')}`;
}
