import { checkKeys, invalid } from '../base/check';
import { LONGEST_DELAY } from '../base/clock';
import { callSafely, report } from '../base/emitter';
import { GUARDIAN_ERROR } from '../x25am/basics/constants';
import { isInteger, isWord } from '../x25am/file-system/arguments';
import { GuardianProcess } from '../x25am/file-system/process';
import { X25AM } from '../x25am/x25am';
import { errorNumber, Files } from './files';
import { informing } from './information';
import { FNAMECOLLAPSE, FNAMEEXPAND } from './names';
import type { Guardian } from './procedures';
import { type Startup, startupMessage } from './startup';
import { moving, opening, setting } from './transfers';
import { CCE, CCG, CCL, checkRefs, store } from './values';

/** For `guardian`. */
export interface GuardianOptions {
  /** Puts a startup message on the process's `$RECEIVE`. Without it there is none. */
  startup?: Startup | undefined;
  /** Called once, with 0 by STOP or 1 by ABEND. What it throws goes to the `X25AM`'s `error` event. */
  onStop?: ((code: 0 | 1) => unknown) | undefined;
}

/**
 * Makes a new process on `am`, whose procedures are spelled as TAL and C spell them.
 *
 * @example
 * const { OPEN, READ, FILEINFO } = guardian(am);
 * const file = ref(), error = ref();
 * if ((await OPEN('$X25.#PTP', file)) !== CCE) FILEINFO(-1, error);
 */
export function guardian(am: X25AM, options: GuardianOptions = {}): Guardian {
  if (!(am instanceof X25AM)) throw invalid('am', am, 'an X25AM');
  checkKeys('guardian options', options, ['startup', 'onStop']);
  const { startup, onStop } = options;
  if (onStop !== undefined && typeof onStop !== 'function') throw invalid('onStop', onStop, 'a function');
  const message = startup === undefined ? undefined : startupMessage(startup);

  const process = am.process();
  if (message) GuardianProcess.send(process, message);
  const files = new Files(process);
  const moves = moving(process, files);
  const stop = (code: 0 | 1): void => {
    if (files.isStopped) return;
    files.stop();
    process.canceltimeout(-1);
    callSafely(
      () => onStop?.(code),
      (error) => report(am, error),
    );
  };
  return {
    ...opening(files),
    ...moves,
    ...setting(process, files),
    ...informing(process, files),
    READX: moves.READ,
    WRITEX: moves.WRITE,
    WRITEREADX: moves.WRITEREAD,
    AWAITIOX: moves.AWAITIO,
    FNAMEEXPAND,
    FNAMECOLLAPSE,
    SIGNALTIMEOUT(time, param1, param2, tag) {
      checkRefs({ tag });
      if (files.isStopped) return CCL;
      try {
        store(tag, process.signaltimeout(time, param1, param2));
        return CCE;
      } catch (thrown) {
        return errorNumber(thrown) === GUARDIAN_ERROR.BAD_PARAMETER ? CCG : CCL;
      }
    },
    CANCELTIMEOUT: (tag) => (isWord(tag) && process.canceltimeout(tag) ? CCE : CCG),
    async DELAY(time) {
      if (!isInteger(time, -(2 ** 31), LONGEST_DELAY)) throw invalid('time', time, 'a 32-bit number of hundredths');
      await new Promise<void>((resolve) => am.clock.timer(resolve).start(Math.max(time, 0) * 10));
      return CCE;
    },
    STOP: () => stop(0),
    ABEND: () => stop(1),
  };
}
