import { toError, X25Error } from '../../base/errors';
import { readText } from '../../base/files';
import { diskFiles } from '../../node/files';
import type { GatewayConfig } from './options';

function faultIn(text: string): string {
  try {
    JSON.parse(text);
    return '';
  } catch (thrown) {
    return toError(thrown).message;
  }
}

/** Node gives no position for an unexpected token, such as the `]` after a trailing comma, so this searches for it. */
function positionOf(text: string, message: string): number {
  const stated = / at position (\d+)/.exec(message)?.[1];
  if (stated) return Number(stated);
  let [low, high] = [0, text.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (faultIn(text.slice(0, middle + 1)).startsWith('Unexpected token')) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Reads a configuration without checking it. */
export function readConfigFile(name: string): GatewayConfig {
  const text = readText(diskFiles(), name);
  try {
    return JSON.parse(text);
  } catch (thrown) {
    const { message } = toError(thrown);
    const lines = text.slice(0, positionOf(text, message)).split(/\r\n|\r|\n/);
    const where = `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`;
    const what = message.replace(/( in JSON)? at position.*|, (\.\.\.)?".*/s, '');
    throw new X25Error(
      'X25_MALFORMED',
      `${where}: ${what} (the file is plain JSON, with no comments or trailing commas)`,
    );
  }
}
