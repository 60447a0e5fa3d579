/** Runs a text on lines that lead nowhere, to find a text's errors and what it defines. */
import { ignore } from '../../base/async';
import type { Clock, Timer } from '../../base/clock';
import type { AppendFile, Files } from '../../base/files';
import type { Transport } from '../../transport/contract';
import { SCF_ERROR, ScfError } from '../basics/errors';
import { sizeOf } from '../config/config';
import { Operator } from '../lines/operator';
import { Interpreter } from './interpreter';
import { Traces } from './trace';

/** Not the `ScfError` itself, whose stack would keep all of its command's tokens in memory. */
export interface Finding extends Pick<ScfError, 'file' | 'line' | 'column' | 'error' | 'message'> {
  /** ALLOW covers it, and on a running system the command may well succeed. */
  readonly isAllowed: boolean;
}

export interface Checked {
  /** Holds the lines and subdevices as the text leaves them. */
  readonly operator: Operator;
  readonly findings: readonly Finding[];
  /** False if it gave up at `MOST_FINDINGS`. */
  readonly isComplete: boolean;
}

export const MOST_FINDINGS = 1000;

/** Lines exist as soon as they are mentioned, so a short text could otherwise fill the memory. */
const MOST_OBJECTS = 20_000;
/** A line takes about as much memory as this many subdevices or PVCs. */
const OBJECTS_PER_LINE = 10;

const NO_FILE: AppendFile = { created: true, write: ignore, close: ignore };
const nowhere = (): Transport => ({ carries: 'packets', open: ignore, send: ignore, close: ignore });
const STILL_CLOCK: Clock = { now: (): number => 0, timer: (): Timer => ({ start: ignore, stop: ignore }) };
const STATE_ERRORS: readonly number[] = [
  SCF_ERROR.WRONG_STATE,
  SCF_ERROR.NO_SUCH_OBJECT,
  SCF_ERROR.NO_SUBDEVICES,
  SCF_ERROR.EMPTY_RESPONSE,
];

/** Goes on past errors. A line exists once it is mentioned. LOG and TRACE write nothing. */
export async function checkScf(text: string, files: Files): Promise<Checked> {
  const operator = new Operator({
    clock: STILL_CLOCK,
    protocols: {},
    listensFor: (): boolean => false,
    announce: ignore,
  });
  const findings: Finding[] = [];
  const checkRoom = (more: number): void => {
    let objects = more;
    for (const { config, subdevices } of operator.lines.values()) {
      objects += OBJECTS_PER_LINE + subdevices.size + sizeOf(config.pvcrange);
    }
    if (objects <= MOST_OBJECTS) return;
    interpreter.end();
    const limit = `${MOST_OBJECTS} subdevices and PVCs, counting each line as ${OBJECTS_PER_LINE}`;
    throw new ScfError('NO_MEMORY', `the check ends here: it can hold ${limit}`);
  };
  const interpreter: Interpreter = new Interpreter(text, {
    operator,
    profiles: new Map(),
    traces: new Traces(),
    report: ignore,
    files: { read: (name): Uint8Array => files.read(name), append: (): AppendFile => NO_FILE },
    checkRoom,
    mention(name: string, isToStop: boolean): void {
      if (!operator.lines.has(name)) {
        checkRoom(OBJECTS_PER_LINE);
        operator.addLine(name, { transport: nowhere() })();
      }
      const line = operator.line(name);
      // A file that stops a line before it does anything else to it is meant for one that is running.
      const isUntouched = !line.stack && line.subdevices.size === 0 && Object.keys(line.given).length === 0;
      if (isUntouched && isToStop) line.start().catch(ignore);
    },
    print: ignore,
    starting: (_line, started): void => void started.catch(ignore),
    stopping: ignore,
    pause: (): undefined => undefined,
    failed({ file, line, column, error, message }: ScfError, isAllowed: boolean): void {
      findings.push({ file, line, column, error, message, isAllowed: isAllowed && STATE_ERRORS.includes(error) });
      if (findings.length === MOST_FINDINGS) interpreter.end();
    },
  });
  await interpreter.run();
  return { operator, findings, isComplete: findings.length < MOST_FINDINGS };
}
