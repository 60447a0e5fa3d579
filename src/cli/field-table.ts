import { spacedHex } from '../trace/describe';
import type { Explanation } from '../trace/explain';

const OCTETS_IN_ROW = 8;
const LAYER_NAMES = { xot: 'XOT', frame: 'LAPB', packet: 'X.25' } as const;

/** A row for each field: its offset and octets, unless the row above has shown them, then its name and value. */
export function* fieldRows({ bytes, fields }: Explanation): Generator<string, void> {
  const nameWidth = Math.max(0, ...fields.map(({ name }) => name.length));
  const hexWidth = Math.min(OCTETS_IN_ROW, Math.max(0, ...fields.map(({ length }) => length))) * 3 - 1;
  const row = (at: number, end: number, text: string): string => {
    const octets = spacedHex(bytes.subarray(at, Math.min(end, at + OCTETS_IN_ROW)));
    return `${`${(octets ? String(at) : '').padStart(5)}  ${octets.padEnd(hexWidth)}  ${text}`.trimEnd()}\n`;
  };
  let shown = 0;
  for (const { layer, offset, length, name, value } of fields) {
    const end = offset + length;
    const start = end > shown ? offset : end;
    yield row(start, end, `${LAYER_NAMES[layer].padEnd(4)}  ${name.padEnd(nameWidth)}  ${value}`);
    for (let at = start + OCTETS_IN_ROW; at < end; at += OCTETS_IN_ROW) yield row(at, end, '');
    shown = Math.max(shown, end);
  }
}
