/** X3PAD's main loop: takes input from the innermost source, as commands or as data. */
import { Buffer } from 'buffer';
import { show, toError, X25Error } from '../base/errors';
import { inTurn } from '../base/turns';
import { CR } from '../pad/characters';
import { HIGH_WATER } from '../pad/pad';
import { X3 } from '../pad/parameters';
import { ACTIONS, acceptLine, clearCall } from './commands';
import type { PadSession } from './pad-session';
import type { RunCommand } from './run-command';

export async function interpret(session: PadSession, run: RunCommand): Promise<void> {
  try {
    openRunFiles(session, run);
    await session.connection.open();
    if (run.commands !== undefined) acceptLine(session, run.commands);
    await readAll(session, run.commands === undefined && run.in === undefined);
    await finish(session);
  } catch (error) {
    session.stop(toError(error));
  }
  await close(session);
  if (session.failure) throw session.failure;
}

function openRunFiles({ sources, outputs, options }: PadSession, run: RunCommand): void {
  const opening = (role: string, name: string, open: (name: string) => void): void => {
    try {
      open(name);
    } catch (error) {
      const message = `cannot open the ${role} file ${show(name)}: ${toError(error).message}`;
      throw new X25Error('X25_INVALID_ARGUMENT', message, { cause: error });
    }
  };
  if (run.in !== undefined && run.commands === undefined) {
    opening('IN', run.in, (name) => sources.open('in', name, options.files.read(name)));
  }
  if (run.out !== undefined) opening('OUT', run.out, (name) => outputs.assign('OUTPUT', outputs.open(name)));
}

async function readAll(session: PadSession, fromTerminal: boolean): Promise<void> {
  const { pad, sources } = session;
  while (!session.exiting) {
    if (session.isAborted) session.work = new AbortController();
    const input = sources.next();
    if (input && 'record' in input) {
      await takeRecord(session, input.record);
    } else if (input) {
      // A file of commands waits for its output to be read, so that output cannot pile up in memory.
      const shown = session.until(() => pad.isAllShown);
      await inTurn(session.options.clock, shown);
      session.running = true;
      if (!session.isAborted) await ACTIONS[input.command.name](session, input.command);
      session.running = false;
    } else if (!fromTerminal || session.isOutOfInput) {
      return;
    } else {
      const line = await session.readTerminal(session.transferring ? undefined : session.settings.prompt);
      if (line === undefined) continue;
      if (!session.options.echoCommands) session.outputs.log(line);
      acceptLine(session, line);
    }
  }
}

/** A line of a file. As data it is not echoed, since it may be a password. */
async function takeRecord(session: PadSession, record: Buffer): Promise<void> {
  const { pad } = session;
  let command = record;
  if (session.transferring) {
    const { escapeCharacter } = pad;
    const at = escapeCharacter === undefined ? -1 : record.indexOf(escapeCharacter);
    const data = at < 0 ? Buffer.concat([record, Uint8Array.of(CR)]) : record.subarray(0, at);
    if (data.length > 0) pad.send(data);
    if (at >= 0) session.transferring = false;
    await session.until(() => pad.unsent < HIGH_WATER);
    if (at < 0 || session.isAborted) return;
    command = record.subarray(at + 1);
  }
  const line = command.toString('utf8');
  await session.until(() => pad.isAllShown);
  if (session.isAborted) return;
  session.outputs.log(line.replace(/\p{Cc}/gu, ' '));
  acceptLine(session, line);
}

/** When the input runs out the host has had no time to answer it, so the call stays up until the host falls silent. */
async function finish(session: PadSession): Promise<void> {
  const { pad } = session;
  pad.wait();
  pad.forward();
  // Nobody is left to type XON.
  pad.configure(X3.flowControl, 0);
  if (!session.exiting) await session.untilQuiet(session.options.linger, () => !session.isConnected);
  await clearCall(session);
}

async function close(session: PadSession): Promise<void> {
  const { pad, outputs } = session;
  pad.wait();
  await session.connection.close().catch((error: unknown) => session.stop(toError(error)));
  pad.endLine();
  await session.until(() => pad.isAllShown && !outputs.isBusy);
  outputs.closeAll();
}
