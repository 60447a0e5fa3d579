/** TRACE: copies a line's frames or packets to a pcapng file, from a running line or from its next start. */
import { Buffer } from 'buffer';
import { show } from '../../base/errors';
import type { Files } from '../../base/files';
import { pcapngSink } from '../../trace/pcapng';
import type { TraceSink, TraceSource } from '../../trace/record';
import type { Transport } from '../../transport/contract';
import { AccessLine } from '../lines/access-line';
import type { Context } from './context';
import { fault } from './faults';
import { OutputFile } from './output-file';
import { type Command, hasFlag, type Item, itemsByName } from './syntax';
import { findTargets } from './targets';

/** These choose what a NonStop keeps of its own workings, and how. Every message is written whole here. */
const IGNORED_OPTIONS = ['BACKUP', 'NOCOLL', 'PAGES', 'RECSIZE', 'SELECT', 'WRAP'];
const PCAPNG_START = '0a0d0d0a';

interface Trace {
  readonly file: OutputFile;
  readonly stopWatching: () => void;
}

/** The traces that are running: one at most for each line. */
export class Traces {
  readonly #byLine = new Map<AccessLine, Trace>();

  fileOf(line: AccessLine): string | undefined {
    return this.#byLine.get(line)?.file.name;
  }

  /** It ends by itself after `count` messages, or when the file fails. */
  start(line: AccessLine, file: OutputFile, sink: TraceSink, count: number): void {
    let left = count;
    const stopWatching = watch(line, (record) => {
      sink(record);
      if (--left === 0 || !file.isOpen) this.stop(line);
    });
    this.#byLine.set(line, { file, stopWatching });
  }

  stop(line: AccessLine): void {
    const trace = this.#byLine.get(line);
    this.#byLine.delete(line);
    trace?.stopWatching();
    trace?.file.close();
  }

  stopAll(): void {
    for (const line of this.#byLine.keys()) this.stop(line);
  }
}

/** Gives the function that stops it. A transport such as XOT knows better than its line what is on the wire. */
function watch(line: AccessLine, sink: TraceSink): () => void {
  const { name, host } = line;
  const transport: Transport & Partial<TraceSource> = line.transport;
  if (typeof transport.onTrace === 'function') return transport.onTrace((record) => sink({ ...record, name }));
  line.onMessage = (direction, bytes): void => {
    const role = line.config.framemode === 'DTE' ? 'dte' : 'dce';
    sink({ time: host.clock.now(), direction, carries: transport.carries, bytes, name, role });
  };
  return (): void => {
    line.onMessage = undefined;
  };
}

export function trace(command: Command, context: Context): void {
  const { traces, operator } = context;
  const options = itemsByName(command, ['TO', 'STOP', 'COUNT', 'MASK', ...IGNORED_OPTIONS]);
  const { targets } = findTargets(command, context, { types: ['LINE', 'DEVICE', 'PROCESS'] });
  const lines = targets.map(({ object }) => object).filter((object) => object instanceof AccessLine);
  const refuse = (error: Parameters<typeof fault>[1], why: string): Error =>
    fault(targets[0]?.place ?? command.place, error, why);
  const to = options.get('TO');
  if (hasFlag(options, 'STOP')) {
    if (to) throw fault(to.place, 'BAD_VALUE', 'TRACE takes TO or STOP, not both');
    if (!lines.some((line) => traces.fileOf(line))) throw refuse('WRONG_STATE', 'there is no trace to stop');
    for (const line of lines) traces.stop(line);
    return;
  }
  const [line, second] = lines;
  if (!to?.value?.text || to.value.items)
    throw fault(to?.place ?? command.place, 'MISSING_ITEM', 'TRACE needs TO and the name of a file, or STOP');
  if (!line || second) throw refuse('BAD_VALUE', 'TRACE takes one line for each file');
  for (const each of operator.lines.values()) {
    const name = traces.fileOf(each);
    if (name && (each === line || name === to.value.text))
      throw refuse('WRONG_STATE', `${each.name} is being traced to ${show(name)} already`);
  }
  const count = readCount(options.get('COUNT'));
  const mask = hasFlag(options, 'MASK');
  const file = new OutputFile('trace', to.value, context, checkIsPcapng);
  const sink = pcapngSink((bytes) => file.write(bytes), { mask });
  if (!file.isOpen) throw fault(to.value, 'BAD_VALUE', `cannot write to the trace file ${show(file.name)}`);
  traces.start(line, file, sink, count);
}

/** A trace is added to an existing file as a new section, which only a pcapng file can take. */
function checkIsPcapng(files: Files, name: string): void {
  const start = Buffer.from(files.read(name).subarray(0, 4)).toString('hex');
  if (start !== '' && start !== PCAPNG_START) throw new Error('it exists, and is not a pcapng file');
}

function readCount(item: Item | undefined): number {
  const text = item ? (item.value?.text ?? '') : '-1';
  if (item && !/^(-1|0*[1-9]\d{0,8})$/.test(text)) {
    throw fault(
      item.value ?? item.place,
      'BAD_VALUE',
      `COUNT must be a number of messages, or -1 for all, got ${show(text)}`,
    );
  }
  return text === '-1' ? Infinity : Number(text);
}
