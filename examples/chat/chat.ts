/**
 * One end of a chat in PTP mode 0. It makes the procedure calls of the Programming Manual's sample program (3-62),
 * with one difference: once the call has gone (error 140, or 66) it posts no new READ, which could only fail again.
 *
 * The startup message names the terminal as IN, and the subdevice as OUT.
 */
import { CONTROL as CONTROLS, GUARDIAN_ERROR, SETMODE as MODES } from 'x25am';
import { CCE, type Guardian, ref } from 'x25am/guardian';

const TAG = { READ: 1, WRITE: 2 } as const;
const READ_COUNT = 40;
const LONGEST_LINE = 39;

export async function chat(procedures: Guardian): Promise<void> {
  const { OPEN, CLOSE, READ, WRITE, WRITEREAD, CONTROL, SETMODE, AWAITIO, CANCEL, FILEINFO, STOP, ABEND } = procedures;
  const [terminal, line, file, count, tag, error] = [ref(), ref(), ref(), ref(), ref(), ref()];
  const startup = Buffer.alloc(66);
  const typed = Buffer.alloc(LONGEST_LINE);
  const received = Buffer.alloc(READ_COUNT);

  async function say(text: string): Promise<void> {
    const bytes = Buffer.from(text);
    await WRITE(terminal.value, bytes, bytes.length);
    await AWAITIO(terminal);
  }

  async function prompt(text: string): Promise<void> {
    await WRITEREAD(terminal.value, typed, typed.write(text), LONGEST_LINE);
  }

  /** Gives the CONTROL that made the call, or nothing at the terminal's end of file. */
  async function connect(): Promise<number | undefined> {
    for (;;) {
      await prompt('CALL or WAIT? ');
      if ((await AWAITIO(terminal, undefined, count)) !== CCE) return undefined;
      const answer = typed.toString('latin1', 0, count.value).trim().toUpperCase();
      if (answer !== 'CALL' && answer !== 'WAIT') continue;
      const operation = answer === 'CALL' ? CONTROLS.CALL : CONTROLS.WAIT_FOR_CALL;
      await CONTROL(line.value, operation);
      if (answer === 'WAIT') await say('Waiting for a call.');
      if ((await AWAITIO(line)) === CCE) return operation;
      FILEINFO(line.value, error);
      await say(`No call: error ${error.value}.`);
    }
  }

  /** Returns at the terminal's end of file. */
  async function converse(): Promise<void> {
    // The terminal is not read while a WRITE is under way, which keeps the line within its depth of 2.
    let isWriting = false;
    await READ(line.value, received, READ_COUNT, undefined, TAG.READ);
    await prompt('? ');
    for (;;) {
      file.value = -1;
      await AWAITIO(file, undefined, count, tag);
      FILEINFO(file.value, error);
      if (file.value !== line.value) {
        if (error.value !== 0) return;
        await WRITE(line.value, typed, count.value, undefined, TAG.WRITE);
        isWriting = true;
        continue;
      }
      if (!isWriting) CANCEL(terminal.value);
      if (tag.value === TAG.WRITE) isWriting = false;
      if (error.value !== 0) await say(`\nError ${error.value} on the line.`);
      else if (tag.value === TAG.READ) await say(`\n${printable(received.subarray(0, count.value))}`);
      if (
        tag.value === TAG.READ &&
        error.value !== GUARDIAN_ERROR.DISCONNECTED &&
        error.value !== GUARDIAN_ERROR.DEVICE_DOWN
      ) {
        await READ(line.value, received, READ_COUNT, undefined, TAG.READ);
      }
      if (!isWriting) await prompt('? ');
    }
  }

  await OPEN('$RECEIVE', file);
  await READ(file.value, startup, startup.length);
  await CLOSE(file.value);
  if ((await OPEN(startup.subarray(18, 42), terminal, 1)) !== CCE) return ABEND();
  if ((await OPEN(startup.subarray(42, 66), line, 2)) !== CCE) {
    FILEINFO(-1, error);
    await say(`Cannot open the subdevice: error ${error.value}.`);
    return ABEND();
  }

  const operation = await connect();
  if (operation !== undefined) {
    // Otherwise the READ that is always pending would hide every WRITE that has finished.
    await SETMODE(line.value, MODES.COMPLETION_ORDER, 1);
    await converse();
  }
  if (operation === CONTROLS.CALL) {
    CANCEL(line.value);
    await CONTROL(line.value, CONTROLS.DISCONNECT);
    await AWAITIO(line);
  }
  await say('');
  STOP();
}

/** The other end must not be able to send commands to this terminal. */
function printable(record: Buffer): string {
  return record.toString().replace(/\p{Cc}/gu, '.');
}
