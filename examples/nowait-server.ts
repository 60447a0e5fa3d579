/**
 * A card-authorisation server: one `awaitio` loop for all its subdevices, a back end with a time limit, and an idle
 * disconnect. docs/guides/testing.md tests it. Run as a program, it serves as many terminals as it has subdevices.
 */
import { existsSync, realpathSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import {
  type Circuit,
  type Clock,
  CONTROL,
  type Completion,
  GUARDIAN_ERROR,
  GuardianError,
  Line,
  Network,
  type Timer,
  type Transport,
  X25AM,
} from 'x25am';

const { WAIT_FOR_CALL, DISCONNECT } = CONTROL;
const { DISCONNECTED, RESET, DEVICE_DOWN } = GUARDIAN_ERROR;
/** A CONTROL's tag is its operation, and this one is for reads. */
const READ = 1;
const LONGEST_REQUEST = 1024;
/** A terminal with more requests than this unanswered is disconnected, so that it cannot fill memory. */
const MOST_UNANSWERED = 16;
const BACK_END_LIMIT = 5000;
const IDLE_LIMIT = 30_000;

export interface ServerOptions {
  /** How many terminals can be connected at once. */
  subdevices: number;
  /** The back end. It gives a verdict, such as `APPROVED`. */
  authorise(request: string): Promise<string>;
  clock?: Clock;
}

interface Subdevice {
  /** A nowait open, which always has one request outstanding. So the server hears of a clear at once. */
  readonly file: number;
  /** A second, waited open, since a reply is written while the next read is outstanding. */
  readonly replies: number;
  readonly idle: Timer;
  unanswered: number;
}

/** Answers calls to 3120. Each reply is a verdict and then the request, such as `APPROVED PAY 42`. */
export async function startServer(transport: Transport, options: ServerOptions): Promise<{ stop(): Promise<void> }> {
  const am = new X25AM({ clock: options.clock });
  const subdevices = new Map<number, Subdevice>();
  const deadlines = new Set<Timer>();

  const waitForCall = (file: number): void => am.control(file, WAIT_FOR_CALL, { tag: WAIT_FOR_CALL });
  const disconnect = (file: number): void => am.control(file, DISCONNECT, { tag: DISCONNECT });

  function awaitRequest({ file, idle }: Subdevice): void {
    am.read(file, LONGEST_REQUEST, { tag: READ });
    idle.start(IDLE_LIMIT);
  }

  async function verdictOn(request: string): Promise<string> {
    let giveUp: (verdict: string) => void;
    const deadline = am.clock.timer(() => giveUp('TIMEOUT'));
    deadlines.add(deadline);
    deadline.start(BACK_END_LIMIT);
    const verdict = await new Promise<string>((resolve, reject) => {
      giveUp = resolve;
      options.authorise(request).then(resolve, reject);
    }).catch(() => 'UNAVAILABLE');
    deadline.stop();
    deadlines.delete(deadline);
    return verdict;
  }

  async function answer(subdevice: Subdevice, { buffer, call }: Completion): Promise<void> {
    subdevice.unanswered++;
    const reply = Buffer.from(`${await verdictOn(String(buffer))} ${buffer}`);
    // With { call }, a reply that comes too late fails, and can never reach the subdevice's next caller.
    // The loop hears of the same clear or reset from its read. A real host would also reverse the payment here.
    await am.write(subdevice.replies, reply, { call }).catch(() => {});
    subdevice.unanswered--;
  }

  function completed(subdevice: Subdevice, completion: Completion): void {
    const { file, tag } = completion;
    if (tag === DISCONNECT) waitForCall(file);
    else if (tag === READ && subdevice.unanswered >= MOST_UNANSWERED) disconnect(file);
    else {
      if (tag === READ) void answer(subdevice, completion);
      awaitRequest(subdevice);
    }
  }

  function failed(subdevice: Subdevice, { file, error }: GuardianError): void {
    // A reset loses data, but the call goes on.
    if (error === RESET) awaitRequest(subdevice);
    else if (error === DISCONNECTED) waitForCall(file);
    else if (error === DEVICE_DOWN) subdevices.delete(file);
    else throw new Error(`file ${file} had the unexpected error ${error}`);
  }

  async function serve(): Promise<void> {
    while (subdevices.size > 0) {
      const outcome = await am.awaitio(-1).catch((error: GuardianError) => error);
      const subdevice = subdevices.get(outcome.file);
      if (!subdevice) throw outcome;
      subdevice.idle.stop();
      if (outcome instanceof GuardianError) failed(subdevice, outcome);
      else completed(subdevice, outcome);
    }
  }

  am.addLine('$HOST', { transport, srcaddr: '3120', circuits: options.subdevices });
  await am.start();
  for (let number = 1; number <= options.subdevices; number++) {
    // They share a port, so each call goes to the first that is waiting.
    const name = `$HOST.#S${number}`;
    am.addSubdevice(name, { protocol: 'PTP' });
    const file = await am.open(name, { nowait: 1 });
    const idle = am.clock.timer(() => {
      am.cancel(file);
      disconnect(file);
    });
    subdevices.set(file, { file, replies: await am.open(name), idle, unanswered: 0 });
    waitForCall(file);
  }
  const serving = serve().catch((error: Error) => console.error(`The server has failed: ${error.message}`));

  return {
    async stop(): Promise<void> {
      await Promise.all([am.stop(), serving]);
      for (const deadline of deadlines) deadline.stop();
    },
  };
}

async function demonstrate(subdevices: number): Promise<void> {
  const network = new Network();
  const authorise = (request: string): Promise<string> =>
    setTimeout(20, request.endsWith('0') ? 'DECLINED' : 'APPROVED');
  const server = await startServer(network.attach('3120'), { subdevices, authorise });
  const terminals = new Line({ transport: network.attach('3110'), address: '3110' });
  await terminals.start();
  // A subdevice takes no call until the server has posted its CONTROL 11, so a terminal that is refused tries again.
  const dial = (tries = 100): Promise<Circuit> =>
    terminals
      .call('3120')
      .catch((error) => (tries > 1 ? setTimeout(20).then(() => dial(tries - 1)) : Promise.reject(error)));

  for (const first of [1, subdevices + 1]) {
    const paying = Array.from({ length: subdevices }, async (_, index) => {
      const circuit = await dial();
      await circuit.send(Buffer.from(`PAY ${first + index}`));
      const reply = await circuit.receive();
      await circuit.end();
      return String(reply?.data);
    });
    const replies = await Promise.all(paying);
    console.log(`${new Set(replies).size} different replies, from "${replies[0]}" to "${replies.at(-1)}"`);
  }
  await Promise.all([server.stop(), terminals.stop()]);
}

const [, program, count = '100'] = process.argv;
if (program && existsSync(program) && realpathSync(program) === fileURLToPath(import.meta.url)) {
  if (/^[1-9]\d*$/.test(count) && Number(count) <= 510) await demonstrate(Number(count));
  else {
    console.error('Usage: npx tsx examples/nowait-server.ts [SUBDEVICES, from 1 to 510]');
    process.exitCode = 2;
  }
}
