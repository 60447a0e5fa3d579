import { Buffer } from 'buffer';
import { checkKeys, invalid, invalidPayload } from '../base/check';
import { internalName } from '../x25am/file-system/names';
import { DEFAULT_VOLUME, DEFAULTS_LENGTH, expand } from './names';

/** What a RUN command would tell the program. It is the first message on `$RECEIVE`. */
export interface Startup {
  /** The IN file, such as `'$TERM'`: bytes 18 to 41 of the message. Blanks by default. */
  in?: string | undefined;
  /** The OUT file: bytes 42 to 65. Blanks by default. */
  out?: string | undefined;
  /** The default volume and subvolume: bytes 2 to 17. `'$SYSTEM.SYSTEM'` by default. */
  volume?: string | undefined;
  /** Up to 528 ASCII characters, from byte 66. A NUL ends them. */
  param?: string | undefined;
}

const PARAM = /^[\t -~]{0,528}$/;
const VOLUME = /^\$[a-z][a-z\d]{0,6}\.[a-z][a-z\d]{0,7}$/i;

export function startupMessage(startup: Startup): Buffer {
  checkKeys('startup', startup, ['in', 'out', 'volume', 'param']);
  const { volume = DEFAULT_VOLUME, param = '' } = startup;
  if (typeof volume !== 'string' || !VOLUME.test(volume)) throw invalid('startup.volume', volume, '$volume.subvolume');
  if (typeof param !== 'string' || !PARAM.test(param)) {
    throw invalidPayload('startup.param', param, 'at most 528 printable ASCII characters');
  }
  const defaults = volume.toUpperCase().split('.');
  const file = (key: 'in' | 'out'): Buffer => {
    const name = startup[key];
    if (name === undefined) return internalName([]);
    const found = typeof name === 'string' ? expand(name, defaults) : undefined;
    if (!found || found.length !== name.length) throw invalid(`startup.${key}`, name, 'a file name, such as $X25.#PTP');
    return found.internal;
  };
  return Buffer.concat([
    Buffer.from([0xff, 0xff]),
    internalName(defaults).subarray(0, DEFAULTS_LENGTH),
    file('in'),
    file('out'),
    Buffer.from(param.length % 2 === 0 ? `${param}\0\0` : `${param}\0`, 'latin1'),
  ]);
}
