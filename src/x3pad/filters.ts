import { Buffer } from 'buffer';

/** How the host's control characters are replaced for a terminal that cannot take them. */
export type X3PADFilter = 'none' | 'filtering' | 'semi-filtering' | 'am-filtering';

export const FILTER_NAMES: readonly X3PADFilter[] = ['none', 'filtering', 'semi-filtering', 'am-filtering'];

const LETTERS = { '\x07': 'B', '\t': 'T' };

/** The manual's tables (page 4-4). BS and LF already move the cursor as AM-filtering asks. */
const REPLACEMENTS: Readonly<Record<X3PADFilter, Readonly<Record<string, string>>>> = {
  none: {},
  filtering: LETTERS,
  'semi-filtering': LETTERS,
  'am-filtering': { '\f': ' ', '\r': ' ', '\x1e': '\r\n', '\x1f': '\r\n' },
};

export function applyFilter(filter: X3PADFilter, data: Buffer): Buffer {
  if (filter === 'none') return data;
  const replacements = REPLACEMENTS[filter];
  const text = data.toString('latin1').replace(/\p{Cc}/gu, (control) => replacements[control] ?? control);
  return Buffer.from(text, 'latin1');
}
