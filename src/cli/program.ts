/** Runs a program for one call, with the call as its stdin and stdout. */
import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Readable, Writable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { ignore, orAbort, watchAbort, within } from '../base/async';
import { show } from '../base/errors';
import { DIAGNOSTIC } from '../codec/diagnostics';
import type { Circuit } from '../line/circuit';
import type { IncomingCall } from '../line/incoming';
import { causeOf } from './input';

export interface Program {
  readonly command: string;
  readonly args: readonly string[];
  /** How long it may outlive its call before SIGTERM, and again before SIGKILL, in milliseconds. */
  readonly grace: number;
  /** Fires when the server is stopping and has waited long enough. */
  readonly cutOff: AbortSignal;
}

type Child = ChildProcessByStdio<Writable, Readable, null>;

/** Once a program has exited, a process that it started may go on writing its output for this many ms, or bytes. */
const LATE_OUTPUT_TIME = 1000;
const MOST_LATE_OUTPUT = 4 * 1024 * 1024;

/** Resolves when the program has ended, and rejects if it or the call ended badly. */
export async function runProgram(incoming: IncomingCall, program: Program): Promise<void> {
  const { command, args, cutOff } = program;
  const env = {
    ...process.env,
    X25_CALLED: incoming.called,
    X25_CALLING: incoming.calling,
    X25_USER_DATA: incoming.userData.toString('hex'),
    X25_PEER: incoming.peer ?? '',
  };
  const child = spawn(command, args, { env, stdio: ['pipe', 'pipe', 'inherit'] });
  try {
    await once(child, 'spawn');
  } catch (thrown) {
    throw new Error(`cannot run ${show(command)}: ${causeOf(thrown)}`);
  }
  // A program may exit without reading all its input. That makes stdin fail, and is not an error.
  child.on('error', ignore).stdin.on('error', ignore);
  const exited = new Promise<number | string>((resolve) =>
    child.on('exit', (code, signal) => resolve(signal ?? code ?? 1)),
  );
  const circuit = incoming.accept();
  const cutShort = (): void => void circuit.clear({ diagnostic: DIAGNOSTIC.dteNotOperational });
  watchAbort(cutOff, circuit.closed, cutShort);
  if (cutOff.aborted) cutShort();
  void circuit.closed.then(() => endInTime(child, exited, circuit, program));
  const fed = feed(circuit, child.stdin);
  await sendOutput(child.stdout, circuit, exited);
  const status = await exited;
  if (cutOff.aborted && (await circuit.closed).diagnostic === DIAGNOSTIC.dteNotOperational) {
    throw new Error(`${show(command)} was cut off, because the server is stopping`);
  }
  if (status === 0) await circuit.end();
  else await circuit.clear({ diagnostic: DIAGNOSTIC.abnormalDisconnection });
  const failure = await fed;
  if (failure) throw failure;
  if (status !== 0)
    throw new Error(`${show(command)} ended with ${typeof status === 'number' ? 'exit code ' : ''}${status}`);
}

/** Resolves with the error that cut the input short, if one did. A reset loses bytes, so it ends the call. */
async function feed(circuit: Circuit, input: Writable): Promise<unknown> {
  try {
    for (let packet = await circuit.receivePacket(); packet; packet = await circuit.receivePacket()) {
      const { q, data } = packet;
      if (!q) await new Promise((resolve) => input.write(data, resolve));
    }
    return undefined;
  } catch (error) {
    void circuit.clear({ diagnostic: DIAGNOSTIC.abnormalDisconnection });
    return error;
  } finally {
    input.end();
  }
}

/** Output that comes after the call is read and dropped, so that the program can finish. */
async function sendOutput(output: Readable, circuit: Circuit, exited: Promise<unknown>): Promise<void> {
  const closed = once(output, 'close').catch(ignore);
  let sending = Promise.resolve();
  let lateBytes: number | undefined;
  output.on('data', (chunk: Buffer) => {
    // If a send fails, the read in `feed` reports the same cause.
    sending = circuit.send(chunk).catch(ignore);
    if (lateBytes === undefined) {
      output.pause();
      void sending.then(() => output.resume());
      return;
    }
    lateBytes += chunk.length;
    if (lateBytes > MOST_LATE_OUTPUT) output.destroy();
  });
  await exited;
  // The rest of its own output is in the pipe by now. Take that at once, however slowly the caller reads.
  lateBytes = 0;
  output.resume();
  // A timer can fire before the pipe has been polled, so allow one more turn.
  if (!(await within(circuit.clock, LATE_OUTPUT_TIME, closed))) await setImmediate();
  output.destroy();
  await sending;
}

async function endInTime(child: Child, exited: Promise<unknown>, { clock }: Circuit, program: Program): Promise<void> {
  const { grace, cutOff } = program;
  // A program that we cut off has already had its grace period.
  await within(clock, grace, orAbort(exited, cutOff).catch(ignore));
  child.kill('SIGTERM');
  if (!(await within(clock, grace, exited))) child.kill('SIGKILL');
}
