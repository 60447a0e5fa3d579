/** The commands that open a file. */
import { toError } from '../base/errors';
import { HIGH_WATER } from '../pad/pad';
import { GUARDIAN_ERROR } from '../x25am/basics/constants';
import { detailLine } from './clearing';
import type { NamedFile } from './outputs';
import type { PadSession } from './pad-session';
import type { Command } from './parser';
import { MOST_OBEY_FILES, recordsOf } from './sources';

/** What OUT calls the terminal. */
const TERMINAL = '$TERM';
const SECURITY_VIOLATION = 48;

function guardianNumber(error: unknown): number {
  const code = typeof error === 'object' && error !== null && 'code' in error ? error.code : undefined;
  if (code === 'ENOENT') return GUARDIAN_ERROR.NO_SUCH_FILE;
  if (code === 'EBUSY') return GUARDIAN_ERROR.IN_USE;
  return code === 'EACCES' || code === 'EPERM' || code === 'EROFS' ? SECURITY_VIOLATION : GUARDIAN_ERROR.NOT_ALLOWED;
}

function tryToOpen<T>(session: PadSession, typed: string, open: (name: string) => T, numbered = false): T | undefined {
  const name = session.names.complete(typed);
  try {
    return open(name);
  } catch (error) {
    const number = numbered ? ` (ERROR ${String(guardianNumber(error)).padStart(3, '0')})` : '';
    session.error(`I CANNOT OPEN ${name}${number}.`, toError(error).message);
    return undefined;
  }
}

function tryToAppend(session: PadSession, typed: string, numbered = false): NamedFile | undefined {
  return tryToOpen(session, typed, (name) => session.outputs.open(name), numbered);
}

/** A message that is still held would go to the wrong file. */
function allShown(session: PadSession): Promise<void> {
  return session.until(() => session.pad.isAllShown);
}

export function describeLog({ outputs }: PadSession): string {
  const name = outputs.nameOf('LOG');
  return name === undefined ? 'THERE IS NO CURRENT LOG FILE.' : `THE CURRENT LOG FILE IS ${name}.`;
}

export async function log(session: PadSession, { argument, stop }: Command): Promise<void> {
  const { outputs } = session;
  if (argument === undefined) {
    const closed = stop && outputs.assign('LOG');
    return session.reply(closed ? `I HAVE CLOSED THE LOG FILE ${closed}.` : describeLog(session));
  }
  const next = tryToAppend(session, argument);
  if (!next) session.reply('THERE IS NO CURRENT LOG FILE.');
  await allShown(session);
  const closed = outputs.assign('LOG', next);
  if (closed) outputs.log(`I HAVE CLOSED THE LOG FILE ${closed}.`);
  if (next?.file.created) outputs.log(`I HAVE CREATED AN EDIT FILE NAMED ${next.name}.`);
  outputs.log(describeLog(session));
}

export async function out(session: PadSession, { argument = TERMINAL }: Command): Promise<void> {
  const toTerminal = argument.toUpperCase() === TERMINAL;
  const next = toTerminal ? undefined : tryToAppend(session, argument);
  if (!toTerminal && !next) return;
  if (next?.file.created) session.reply(`I HAVE CREATED AN EDIT FILE NAMED ${next.name}.`);
  session.reply(`I WILL DIRECT SUBSEQUENT OUTPUT TO ${next?.name ?? TERMINAL}.`);
  await allShown(session);
  const closed = session.outputs.assign('OUTPUT', next);
  if (closed) session.reply(`I HAVE CLOSED THE OUTPUT FILE ${closed}.`);
}

export function receive(session: PadSession, { argument, stop }: Command): void {
  const { outputs } = session;
  if (argument === undefined && !stop && outputs.nameOf('RECEIVE') !== undefined) {
    session.reply('?');
    return;
  }
  const closed = outputs.assign('RECEIVE');
  if (closed) session.reply(`I HAVE CLOSED THE RECEIVE FILE ${closed}.`);
  const next = argument === undefined ? undefined : tryToAppend(session, argument, true);
  outputs.assign('RECEIVE', next);
  if (next?.file.created) session.reply(`I HAVE CREATED A FILE NAMED ${next.name}.`);
  if (!next && !(stop && closed)) session.reply('THERE IS NO CURRENT RECEIVE FILE.');
}

export function obey(session: PadSession, { argument = '' }: Command): void {
  const { sources, options } = session;
  if (sources.obeyFiles >= MOST_OBEY_FILES) session.error(`YOU MAY NOT NEST MORE THAN ${MOST_OBEY_FILES} OBEY FILES.`);
  else tryToOpen(session, argument, (name) => sources.open('obey', name, options.files.read(name)));
}

export async function sendFile(session: PadSession, typed: string): Promise<void> {
  const { pad, options } = session;
  const file = tryToOpen(session, typed, (name) => options.files.read(name));
  if (!file) return;
  session.transferring = false;
  const before = session.lastClearing;
  const ended = (): boolean => session.lastClearing !== before;
  let line = 0;
  for (const record of recordsOf(file)) {
    line++;
    await session.until(() => pad.unsent < HIGH_WATER || ended());
    if (session.isAborted || ended()) return session.reply(detailLine(`SEND stopped before line ${line} of ${typed}.`));
    if (record.length > 0) pad.send(record);
  }
  await session.until(() => pad.unsent === 0);
}
