/** One end of a chat in PTP mode 0. It does what the sample program of the Programming Manual does (3-60). */
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { type ApplicationProcess, CONTROL, type Completion, GUARDIAN_ERROR, GuardianError, SETMODE } from 'x25am';

const TAG = { CONTROL: 1, READ: 2, WRITE: 3 } as const;
const READ_COUNT = 40;
const LONGEST_LINE = 39;

type Result = Completion | GuardianError;
type Typed = IteratorResult<string>;

/** Resolves at the end of `input`. */
export async function chat(
  am: ApplicationProcess,
  subdevice: string,
  input: Readable,
  output: Writable,
): Promise<void> {
  const lines = createInterface({ input })[Symbol.asyncIterator]();
  const ask = (prompt: string): Promise<Typed> => {
    output.write(prompt);
    return lines.next();
  };

  const file = await am.open(subdevice, { nowait: 2 });
  // Otherwise the READ that is always pending would hide every WRITE that has finished.
  await am.setmode(file, SETMODE.COMPLETION_ORDER, 1);
  const awaitio = (): Promise<Result> => am.awaitio(file).catch(asResult);

  /** Gives the CONTROL that made the call, or nothing at the end of the input. */
  async function connect(): Promise<number | undefined> {
    for (;;) {
      const { done, value } = await ask('CALL or WAIT? ');
      if (done) return undefined;
      const answer = value.trim().toUpperCase();
      if (answer !== 'CALL' && answer !== 'WAIT') continue;
      const operation = answer === 'CALL' ? CONTROL.CALL : CONTROL.WAIT_FOR_CALL;
      am.control(file, operation, { tag: TAG.CONTROL });
      if (answer === 'WAIT') output.write('Waiting for a call.\n');
      const result = await awaitio();
      if (!(result instanceof GuardianError)) return operation;
      output.write(`${result.message}\n`);
    }
  }

  async function converse(): Promise<void> {
    am.read(file, READ_COUNT, { tag: TAG.READ });
    let typing: Promise<Typed> | undefined = ask('? ');
    let finishing: Promise<Result> | undefined;
    for (;;) {
      if (am.fileinfo(file).outstanding) finishing ??= awaitio();
      const event: Result | Typed = await Promise.race([finishing, typing].filter((each) => each !== undefined));
      if ('tag' in event) {
        finishing = undefined;
        show(event);
        if (event.tag === TAG.WRITE) typing = ask('? ');
        else output.write(typing ? '? ' : '');
      } else if (event.done) return;
      // The terminal is not read again until the WRITE has finished, which keeps within the depth of 2.
      else typing = send(event.value) ? undefined : ask(`A line has at most ${LONGEST_LINE} bytes.\n? `);
    }
  }

  function send(line: string): boolean {
    const fits = Buffer.byteLength(line) <= LONGEST_LINE;
    if (fits) am.write(file, Buffer.from(line), { tag: TAG.WRITE });
    return fits;
  }

  function show(result: Result): void {
    // After a reset the call goes on. After any other error a new READ would only fail again.
    const goesOn = result.error === GUARDIAN_ERROR.NONE || result.error === GUARDIAN_ERROR.RESET;
    if (result.tag === TAG.READ && goesOn) am.read(file, READ_COUNT, { tag: TAG.READ });
    if (result instanceof GuardianError) output.write(`\n${result.message}\n`);
    else if (result.tag === TAG.READ) output.write(`\n${printable(result)}\n`);
  }

  const operation = await connect();
  if (operation !== undefined) await converse();
  if (operation === CONTROL.CALL) {
    am.control(file, CONTROL.DISCONNECT, { tag: TAG.CONTROL });
    while (am.fileinfo(file).outstanding) await awaitio();
  }
  await am.close(file);
  output.write('\n');
}

function asResult(error: unknown): GuardianError {
  if (error instanceof GuardianError) return error;
  throw error;
}

/** The other end must not be able to send commands to this terminal. */
function printable({ buffer, dropped }: Completion): string {
  return buffer.toString().replace(/\p{Cc}/gu, '.') + (dropped > 0 ? ` [and ${dropped} bytes more]` : '');
}
