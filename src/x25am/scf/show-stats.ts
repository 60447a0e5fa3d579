/** STATS: an object's counters, labelled by their names in `stats()`. */
import type { LineStatistics, SubdeviceStatistics } from '../lines/stats';
import { type Row, table } from './layout';

const ABBREVIATION = /\b(i|rr|rnr|s?rej|sabm|disc|frmr|ua|dm)\b/g;

/** `iWithoutPoll` becomes "I without poll". */
function label(name: string): string {
  const words = name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  return words.replace(ABBREVIATION, (word) => word.toUpperCase()).replace(/^./, (letter) => letter.toUpperCase());
}

export function statsTables(stats: LineStatistics | SubdeviceStatistics): string {
  const { kind, name, time, resetTime, ...counters } = stats;
  const totals: Row[] = [['Counted for', `${((time - resetTime) / 1000).toFixed(2)} s`]];
  const byDirection: Row[] = [];
  for (const [key, value] of Object.entries(counters)) {
    if (typeof value !== 'object') {
      totals.push([label(key), value ?? 'none']);
      continue;
    }
    const received: Readonly<Record<string, number>> = value.received;
    byDirection.push([label(key), 'Sent', 'Received']);
    for (const [type, sent] of Object.entries(value.sent))
      byDirection.push([`  ${label(type)}`, sent, received[type] ?? 0]);
  }
  return table(totals) + table(byDirection);
}
