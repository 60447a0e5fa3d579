import { existsSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { OTHER_TCP } from '../../trace/capture/extractor';
import { foreignFile, isCapture } from '../../trace/capture/file';
import { CaptureReader } from '../../trace/capture/read';
import { spacedHex } from '../../trace/describe';
import { type ExplainOptions, type Explanation, explain, type Layer } from '../../trace/explain';
import { hexBlocks } from '../../trace/hex';
import { explainEach } from '../../trace/pasted';
import type { TraceRecord } from '../../trace/record';
import { formatRecord } from '../../trace/text';
import { type Command, choiceOption, EXIT, integerOption, UsageError, type Values } from '../command';
import { causeOf, gunzipped, type Input, isGzip, openInput, readText } from '../input';
import { type Io, jsonLine, OutputClosed } from '../io';

const MEGABYTE = 1_000_000;
/** Unlike a capture, hex is read whole. */
const LONGEST_TEXT = 4 * MEGABYTE;
/** Output is written in pieces of about this many characters. */
const LONGEST_WRITE = 1 << 15;
const LAYERS: Record<string, Layer> = { xot: 'xot', packet: 'packet', frame: 'frame', x25: 'packet', lapb: 'frame' };
const OCTETS_IN_ROW = 8;
const LAYER_NAMES = { xot: 'XOT', frame: 'LAPB', packet: 'X.25' } as const;

const OPTIONS = {
  as: { type: 'string', value: 'LAYER', help: 'read hex as xot, packet or frame, instead of guessing' },
  modulo: { type: 'string', value: '8|128', help: 'how LAPB frames are numbered, where no SABM or SABME shows it' },
  port: { type: 'string', value: 'PORT', help: 'a TCP port that carries XOT in a capture, besides 1998' },
  mask: { type: 'boolean', help: 'hide payloads and passwords' },
  verbose: { type: 'boolean', short: 'v', help: 'explain a capture field by field, as for hex' },
  json: { type: 'boolean', help: 'print a line of JSON for each message' },
} as const;

interface Settings extends ExplainOptions {
  readonly port: number | undefined;
  readonly verbose: boolean;
  readonly json: boolean;
}

/** Nearly all that decoding allocates dies at once, and V8 would answer by growing its nursery by tens of megabytes. */
function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
}

/** A row for each field: its offset and octets, unless the row above has shown them, then its name and value. */
function* fieldRows({ bytes, fields }: Explanation): Generator<string, void> {
  const nameWidth = Math.max(0, ...fields.map(({ name }) => name.length));
  const hexWidth = Math.min(OCTETS_IN_ROW, Math.max(0, ...fields.map(({ length }) => length))) * 3 - 1;
  const row = (at: number, end: number, text: string): string => {
    const octets = spacedHex(bytes.subarray(at, Math.min(end, at + OCTETS_IN_ROW)));
    return `${`${(octets ? String(at) : '').padStart(5)}  ${octets.padEnd(hexWidth)}  ${text}`.trimEnd()}\n`;
  };
  let shown = 0;
  for (const { layer, offset, length, name, value } of fields) {
    const end = offset + length;
    const start = end > shown ? offset : end;
    yield row(start, end, `${LAYER_NAMES[layer].padEnd(4)}  ${name.padEnd(nameWidth)}  ${value}`);
    for (let at = start + OCTETS_IN_ROW; at < end; at += OCTETS_IN_ROW) yield row(at, end, '');
    shown = Math.max(shown, end);
  }
}

function* messageText(message: Explanation, isFirst: boolean): Generator<string, void> {
  yield `${isFirst ? '' : '\n'}${message.summary}\n`;
  yield* fieldRows(message);
}

async function decodeHex(text: string, { layer, linkModulo, mask, json }: Settings, io: Io): Promise<number> {
  keepHeapSmall();
  // A text that is refused prints nothing, so all of it is checked first.
  let octets = 0;
  for (const { bytes } of hexBlocks(text)) octets += bytes.length;
  if (octets === 0) throw new Error('there is no hex to decode');
  const messages = explainEach(text, { layer, linkModulo, mask });
  let output = '';
  let number = 0;
  let code: number = EXIT.ok;
  const flush = async (): Promise<void> => {
    await io.write(output);
    output = '';
  };
  for (let { value: message } = messages.next(); message; ) {
    number++;
    for (const piece of json ? [jsonLine(message)] : messageText(message, number === 1)) {
      output += piece;
      if (output.length >= LONGEST_WRITE) await flush();
    }
    const { error } = message;
    message = messages.next().value;
    if (!error) continue;
    await flush();
    io.warn(number > 1 || message ? `message ${number}: ${error}` : error);
    code = EXIT.failed;
  }
  if (number === 0) throw new Error('the hex is TCP segments that carry no data');
  await flush();
  return code;
}

function recordText(record: TraceRecord, { mask, verbose, json }: Settings): string {
  if (!json && !verbose) return `${formatRecord(record, { mask })}\n`;
  const layer = record.carries === 'frames' ? 'frame' : 'packet';
  const message = explain(record.bytes, { layer, linkModulo: record.linkModulo, mask });
  if (!json) return `${formatRecord(record, { mask })}\n${[...fieldRows(message)].join('')}\n`;
  const { time, direction, name, connection } = record;
  const { summary, bytes, fields, frame, packet, error } = message;
  const about = { time, direction, name, connection, layer, summary, bytes, frame, packet, error };
  return jsonLine(verbose ? { ...about, fields } : about);
}

function progressText(done: number, size: number | undefined, found: number): string {
  const megabytes = (bytes: number): number => Math.round(bytes / MEGABYTE);
  const total = size ? ` of ${megabytes(size)} MB (${Math.floor((done / size) * 100)}%)` : ' MB';
  return `read ${megabytes(done)}${total}, ${found} messages`;
}

async function decodeCapture(name: string, { chunks, size }: Input, settings: Settings, io: Io): Promise<number> {
  if (settings.layer) throw new UsageError(`--as is for hex, but ${name} is a capture, which says what it holds`);
  keepHeapSmall();
  let output = '';
  let found = 0;
  let done = 0;
  let warned = false;
  const warnings: string[] = [];
  const print = (record: TraceRecord): void => {
    found++;
    output += recordText(record, settings);
  };
  const flush = async (): Promise<void> => {
    const text = output;
    output = '';
    if (text) await io.write(text);
    warned ||= warnings.length > 0;
    for (const warning of warnings.splice(0)) io.warn(`${name}: ${warning}`);
  };
  const reader = new CaptureReader(settings, print, (warning) => warnings.push(warning));
  try {
    for await (const chunk of chunks) {
      reader.push(chunk);
      await flush();
      done += chunk.length;
      if (done % MEGABYTE < chunk.length && done >= MEGABYTE) io.progress(progressText(done, size, found));
    }
    reader.end();
  } finally {
    await flush();
  }
  if (found === 0) throw new Error(whyNoX25(reader, warned));
  for (const { name: what, advice } of reader.unread) if (advice) io.warn(`${name}: skipped ${what}; ${advice}`);
  return EXIT.ok;
}

function whyNoX25({ packets, unread }: CaptureReader, warned: boolean): string {
  if (packets === 0) return 'the capture holds no packets';
  const names = unread.filter((each) => each !== OTHER_TCP).map(({ name }) => name);
  return [
    `no X.25 in its ${packets} ${packets === 1 ? 'packet' : 'packets'}${warned ? ' could be read' : ''}`,
    ...(names.length > 0 ? [`it holds ${names.join(', ')}`] : []),
    ...new Set(unread.flatMap(({ advice }) => advice ?? [])),
    ...(unread.includes(OTHER_TCP) && !warned ? ['if XOT is not on port 1998, give --port'] : []),
  ].join('; ');
}

async function readHex(input: Input): Promise<string> {
  const { text, isCut } = await readText(input, LONGEST_TEXT);
  // Tabs, line ends and the Ctrl-Z of DOS aside, text has no control characters.
  if (/[^\P{Cc}\s\cZ\x7f-\x9f]/u.test(text) || text.startsWith('%PDF')) throw foreignFile(input.start);
  if (isCut) throw new Error(`over ${LONGEST_TEXT / MEGABYTE} MB of text; split it, or use a capture`);
  return text.replace(/\cZ\s*$/, '');
}

async function decodeFile(path: string, settings: Settings, io: Io): Promise<number> {
  const name = path === '-' ? 'stdin' : path;
  try {
    if (path === '-' && io.streams.stdin.isTTY) io.warn('paste hex, then press Ctrl-D on a new line');
    const input = await openInput(path, io);
    const unpacked = isGzip(input) ? await gunzipped(input) : input;
    if (isCapture(unpacked.start)) return await decodeCapture(name, unpacked, settings, io);
    if (unpacked !== input) throw foreignFile(input.start);
    if (input.start.length === 0) throw new Error('it is empty; give hex, or a pcap or pcapng file');
    return await decodeHex(await readHex(input), settings, io);
  } catch (thrown) {
    if (thrown instanceof OutputClosed || thrown instanceof UsageError) throw thrown;
    io.warn(`${name}: ${causeOf(thrown)}`);
    return EXIT.failed;
  }
}

/** A name with a directory or an extension counts as a file even if it is missing, so that the error says so. */
function isFileName(operand: string): boolean {
  return operand === '-' || existsSync(operand) || /^\.*\/\w|^[\w-]+\/\w|\.[a-f]*[g-z][a-z\d]*$/i.test(operand);
}

/** If one operand is certainly a file, all are taken as files, so that a mistyped name is not reported as bad hex. */
function areFileNames(operands: string[]): boolean {
  return operands.every(isFileName) || operands.some((operand) => /[g-z]/i.test(operand) && existsSync(operand));
}

/** Operands that are each long enough to be a packet count as lines, which may be a message each. */
function joinOperands(operands: string[]): string {
  return operands.join(operands.every((operand) => operand.length >= 6 && !operand.endsWith(':')) ? '\n' : ' ');
}

export const decode: Command<typeof OPTIONS> = {
  summary: 'Explain hex field by field, or list the X.25 in a pcap or pcapng file',
  operands: '[HEX... | FILE...]',
  details: `With no operand it reads stdin. Hex may be a dump with headings, offsets and a text column, as
xxd, tcpdump, Wireshark, a router or PTrace prints it. A capture may be compressed with gzip.

Examples:
  x25am decode 10 01 13 0d 40
  xxd packet.bin | x25am decode
  x25am decode --mask router.pcapng`,
  options: OPTIONS,
  async run(operands: string[], values: Values<typeof OPTIONS>, io: Io): Promise<number> {
    const settings: Settings = {
      layer: choiceOption('as', values.as, LAYERS),
      linkModulo: choiceOption('modulo', values.modulo, { 8: 8, 128: 128 } as const),
      port: integerOption('port', values.port, 1, 65535),
      mask: values.mask ?? false,
      verbose: values.verbose ?? false,
      json: values.json ?? false,
    };
    const paths = operands.length === 0 ? ['-'] : operands;
    if (!areFileNames(paths)) return decodeHex(joinOperands(operands), settings, io);
    let code: number = EXIT.ok;
    for (const path of paths) code = Math.max(code, await decodeFile(path, settings, io));
    return code;
  },
};
