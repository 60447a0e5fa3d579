/** How displays are set out: a heading for each object, and rows in columns below it. */
import { printable } from '../../trace/text';
import { AccessLine } from '../lines/access-line';
import type { Managed } from '../lines/operator';

export type Row = readonly (string | number)[];

export function title(object: Managed): string {
  return `${object instanceof AccessLine ? 'LINE' : 'SU'} ${object.name}`;
}

/** A cell may hold a peer's or a transport's words, so control characters are escaped. */
export function table(rows: readonly Row[], indent = '  '): string {
  const cells = rows.map((row) => row.map((cell) => printable(String(cell))));
  const widths: number[] = [];
  for (const row of cells) for (const [i, cell] of row.entries()) widths[i] = Math.max(widths[i] ?? 0, cell.length);
  const line = (row: string[]): string => row.map((cell, i) => cell.padEnd(widths[i] ?? 0)).join('  ');
  return cells.map((row) => `${indent}${line(row).trimEnd()}\n`).join('');
}
