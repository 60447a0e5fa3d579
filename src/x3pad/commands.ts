/** What each command does. */
import { LONGEST_COMMAND } from '../pad/command-line';
import { X3 } from '../pad/parameters';
import { describeClearing, withIndication } from './clearing';
import { describeLog, log, obey, out, receive, sendFile } from './file-commands';
import type { PadSession } from './pad-session';
import { type Command, type CommandName, HELP, parseCommands } from './parser';
import { SETTINGS, settingNames, showSetting } from './settings';
import { isKeyOf, Mistake } from './syntax';

const NO_CALL = 'THERE IS NO CALL IN PROGRESS.';

/** How long a clear waits for a host that has stopped taking what was typed before it. */
const DRAIN_MS = 5000;

type Action = (session: PadSession, command: Command) => void | Promise<void>;

/** Parses a line and queues its commands, or says what is wrong with it. */
export function acceptLine(session: PadSession, line: string): void {
  let commands: Command[] | undefined;
  try {
    commands = parseCommands(line);
    session.sources.addCommands(commands);
  } catch (error) {
    if (!(error instanceof Mistake)) throw error;
    session.error(error.headline, error.message);
  }
  if (commands?.length !== 0 && !commands?.some(({ name }) => name === 'FC')) session.previousLine = line;
}

/** A Clear could overtake the data before it, so that goes first. */
export async function clearCall(session: PadSession): Promise<void> {
  await session.untilQuiet(DRAIN_MS, () => session.pad.unsent === 0);
  await session.untilDone(session.connection.clear());
}

function callStatus({ connection }: PadSession): string {
  return `ADDRESS ${connection.address || 'UNKNOWN'}`;
}

async function call(session: PadSession, { argument = session.settings.address }: Command): Promise<void> {
  const refuseSecond = (): void => session.error(`CALL ALREADY IN PROGRESS: ${callStatus(session)}`);
  if (session.isConnected) return refuseSecond();
  if (argument === undefined) return session.error('ADDRESS IS UNDEFINED.');
  const outcome = await session.connection.call(argument, session.work.signal);
  if (outcome === 'busy') return refuseSecond();
  if (outcome === 'connected') return;
  session.errors++;
  session.lastClearing = outcome;
  session.reply(...describeClearing(outcome));
}

function resume(session: PadSession): void {
  session.transferring = true;
  // Stop discarding output, in case the host never answered a BREAK.
  session.pad.parameters.set(X3.discardOutput, 0);
}

function duringCall(action: Action): Action {
  return (session, command) => (session.isConnected ? action(session, command) : session.reply(NO_CALL));
}

function send(session: PadSession, { argument }: Command): void | Promise<void> {
  if (!session.isConnected) return session.error(NO_CALL);
  return argument === undefined ? resume(session) : sendFile(session, argument);
}

function env(session: PadSession, { argument }: Command): void {
  const { system, volume } = session.names;
  const lines = { LOG: describeLog(session), SYSTEM: `SYSTEM ${system}`, VOLUME: `VOLUME ${volume}` };
  session.reply(...(argument && isKeyOf(lines, argument) ? [lines[argument]] : Object.values(lines)));
}

function exit(session: PadSession): void {
  if (session.sources.kind === 'obey') session.sources.close();
  else session.exiting = true;
}

async function fix(session: PadSession): Promise<void> {
  let line = session.previousLine;
  if (session.sources.kind !== 'terminal') return session.error('INVALID COMMAND.', 'FC works only at the terminal.');
  if (line === undefined) return session.error('INVALID COMMAND.', 'There is no previous line for FC to edit.');
  while (line.length <= LONGEST_COMMAND) {
    session.reply(` ${line.replace(/\p{Cc}/gu, ' ')}`);
    const template = await session.readTerminal('.');
    if (template === undefined || template === '//') return;
    if (template.trim() === '') break;
    line = fixLine(line, template);
  }
  acceptLine(session, line);
}

/**
 * One round of FC. The template is typed under the line: `D` deletes the character above it, `Itext` inserts before
 * it, and `Rtext`, or any other text, overwrites. `//` ends a text, so that another edit can follow.
 */
export function fixLine(line: string, template: string): string {
  const cells = Array.from(line.padEnd(template.length));
  const inserted: string[] = [];
  for (const { 0: edit, index } of template.matchAll(/\/\/|[dD]|\S.*?(?=\/\/|$)/g)) {
    const operation = edit.charAt(0).toUpperCase();
    if (edit === '//') continue;
    if (operation === 'D') cells[index] = '';
    else if (operation === 'I') inserted[index] = edit.slice(1);
    else overwrite(cells, index, operation === 'R' ? edit.slice(1) : edit);
  }
  return cells
    .map((cell, index) => (inserted[index] ?? '') + cell)
    .join('')
    .trimEnd();
}

function overwrite(cells: string[], at: number, text: string): void {
  const characters = Array.from(text);
  cells.splice(at, characters.length, ...characters);
}

function help(session: PadSession, { argument = '' }: Command): void {
  if (!isKeyOf(HELP, argument)) {
    session.reply(...Object.values(HELP).map(([syntax]) => syntax));
    return;
  }
  const [syntax, purpose] = HELP[argument];
  const parameters = Object.entries(SETTINGS).map(([name, setting]) => `  ${name.padEnd(10)}${setting.syntax}`);
  session.reply(syntax, purpose, ...(argument === 'SET' ? parameters : []));
}

function show(session: PadSession, { argument }: Command): void {
  session.reply(...(argument ? [argument] : settingNames()).map((name) => showSetting(name, session.settings)));
}

function status(session: PadSession): void {
  const { isConnected, lastClearing } = session;
  session.reply(isConnected ? `CALL IN PROGRESS. ${callStatus(session)}` : withIndication(NO_CALL, lastClearing));
}

export const ACTIONS: Readonly<Record<CommandName, Action>> = {
  BREAK: /* @__PURE__ */ duringCall(({ connection }) => connection.interrupt()),
  CALL: call,
  CLEAR: /* @__PURE__ */ duringCall(clearCall),
  ENV: env,
  EXIT: exit,
  FC: fix,
  HELP: help,
  LOG: log,
  OBEY: obey,
  OUT: out,
  RECEIVE: receive,
  RESUME: /* @__PURE__ */ duringCall(resume),
  SEND: send,
  SET: ({ settings }, { change }) => change?.(settings),
  SHOW: show,
  STATUS: status,
  SYSTEM: ({ names }, { argument }) => names.setSystem(argument),
  VOLUME: ({ names }, { argument }) => names.setVolume(argument),
};
