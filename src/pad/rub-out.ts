/** Taking back a typed character. */
import { BS, SPACE } from './characters';

/** What erases one column of a display. */
export const RUB_OUT: readonly number[] = [BS, SPACE, BS];

/** Removes the last character, all of it if it is UTF-8, and returns its first byte. */
export function removeLast(line: number[]): number | undefined {
  let start = line.length - 1;
  while (start > line.length - 4 && ((line[start] ?? 0) & 0xc0) === 0x80) start--;
  const announced = Math.clz32(~((line[start] ?? 0) << 24));
  return announced > 1 && announced === line.length - start ? line.splice(start)[0] : line.pop();
}
