/** A small ITI application for X3PAD to call when there is no real host at hand. */
import { Buffer } from 'buffer';
import { Network } from '../network/network';
import type { Transport } from '../transport/contract';
import { CONTROL, GUARDIAN_ERROR, SETMODE, SETPARAM } from '../x25am/basics/constants';
import { GuardianError } from '../x25am/basics/errors';
import { X25AM } from '../x25am/x25am';

export const DEMO_ADDRESS = '3120';
const CALLER_ADDRESS = '3110';
const LONGEST_LINE = 240;
const MS_PER_LISTED_LINE = 50;
const LISTED_LINES = 1000;
/** On a NonStop this is the owner's process id. Any value but 0 turns BREAK on. */
const BREAK_OWNER = 1;

const HELP: readonly string[] = [
  'ECHO text   says it back',
  'HELP        shows this list',
  'LIST        prints a long report: press BREAK to stop it',
  'LOGOFF      ends the call',
  'WHO         shows your name and address',
];

/** Puts the demonstration host on its own network, and gives a transport for calling it. */
export async function startDemo(): Promise<{ readonly transport: Transport; stop(): Promise<void> }> {
  const network = new Network();
  const am = new X25AM();
  am.addLine('$HOST', { transport: network.attach(DEMO_ADDRESS), srcaddr: DEMO_ADDRESS });
  am.addSubdevice('$HOST.#TERM', { protocol: 'ITI' });
  await am.start();
  const serving = serveDemo(am, '$HOST.#TERM');
  const stop = async (): Promise<void> => void (await Promise.all([am.stop(), serving]));
  return { transport: network.attach(CALLER_ADDRESS), stop };
}

/** Serves one caller after another on an ITI subdevice. Resolves when `am` is stopped. */
export async function serveDemo(am: X25AM, subdevice: string): Promise<void> {
  const file = await am.open(subdevice);
  try {
    for (;;) {
      await am.setmode(file, SETMODE.RESTORE);
      await am.setmode(file, SETMODE.BREAK_OWNER, BREAK_OWNER, 0);
      await am.control(file, CONTROL.WAIT_FOR_CALL);
      await unless(GUARDIAN_ERROR.DISCONNECTED, new Visit(am, file).run());
      await am.control(file, CONTROL.DISCONNECT);
    }
  } catch (error) {
    if (!(error instanceof GuardianError) || error.error !== GUARDIAN_ERROR.DEVICE_DOWN) throw error;
  }
}

/** Gives `undefined` if `work` fails with that error. */
async function unless<T>(number: number, work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof GuardianError && error.error === number) return undefined;
    throw error;
  }
}

class Visit {
  readonly #am: X25AM;
  readonly #file: number;
  #user = '';

  constructor(am: X25AM, file: number) {
    this.#am = am;
    this.#file = file;
  }

  async run(): Promise<void> {
    for (let staying = true; staying; ) {
      const step = this.#user === '' ? this.#logOn() : this.#command();
      staying = (await unless(GUARDIAN_ERROR.RESET, unless(GUARDIAN_ERROR.BREAK, step))) ?? true;
    }
  }

  async #logOn(): Promise<boolean> {
    await this.#am.setmode(this.#file, SETMODE.ECHO, 1);
    await this.#say('X25AM DEMONSTRATION HOST. Any name and password will do.');
    const user = await this.#ask('Name: ');
    if (user === undefined) return false;
    await this.#am.setmode(this.#file, SETMODE.ECHO, 0);
    if ((await this.#ask('Password: ')) === undefined) return false;
    await this.#am.setmode(this.#file, SETMODE.ECHO, 1);
    this.#user = user || 'guest';
    await this.#say(`Welcome, ${this.#user}. Type HELP for the commands.`);
    return true;
  }

  /** Says whether the caller is staying. */
  async #command(): Promise<boolean> {
    const [verb = '', ...words] = ((await this.#ask('> ')) ?? 'LOGOFF').split(' ');
    switch (verb.toUpperCase()) {
      case '':
        break;
      case 'ECHO':
        await this.#say(words.join(' '));
        break;
      case 'HELP':
        for (const line of HELP) await this.#say(line);
        break;
      case 'LIST':
        await this.#list();
        break;
      case 'LOGOFF':
        await this.#say('Goodbye.');
        return false;
      case 'WHO':
        await this.#who();
        break;
      default:
        await this.#say(`${verb} is not a command. Type HELP.`);
    }
    return true;
  }

  async #who(): Promise<void> {
    const caller = String(await this.#am.setparam(this.#file, SETPARAM.REMOTE_ADDRESS));
    await this.#say(`${this.#user}, calling from ${caller || 'no address'}`);
  }

  /** Paced like a slow line, or it would be over before anyone could press BREAK. */
  async #list(): Promise<void> {
    let broken = false;
    const onBreak = ({ file }: { file: number }): void => {
      if (file === this.#file) broken = true;
    };
    this.#am.on('break', onBreak);
    try {
      for (let line = 1; line <= LISTED_LINES && !broken; line++) {
        await unless(GUARDIAN_ERROR.BREAK, this.#say(`Line ${line} of ${LISTED_LINES}`));
        await new Promise<void>((resolve) => this.#am.clock.timer(resolve).start(MS_PER_LISTED_LINE));
      }
    } finally {
      this.#am.off('break', onBreak);
    }
    if (broken) await this.#say('Stopped by BREAK.');
  }

  async #say(line: string): Promise<void> {
    await this.#am.write(this.#file, Buffer.from(line));
  }

  /** Gives `undefined` at end of file. */
  async #ask(prompt: string): Promise<string | undefined> {
    const { buffer, error } = await this.#am.writeread(this.#file, Buffer.from(prompt), LONGEST_LINE);
    return error
      ? undefined
      : buffer
          .toString()
          .replace(/\p{Cc}/gu, '')
          .trim();
  }
}
