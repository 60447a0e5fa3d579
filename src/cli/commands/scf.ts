import { dirname } from 'node:path';
import { diskFiles } from '../../node/files';
import type { Managed } from '../../x25am/lines/operator';
import { type Checked, checkScf, type Finding, MOST_FINDINGS } from '../../x25am/scf/check';
import { title } from '../../x25am/scf/layout';
import { attributeTable, attributeValues } from '../../x25am/scf/show-info';
import { subdevicesOf } from '../../x25am/scf/targets';
import { type Command, EXIT, UsageError, type Values } from '../command';
import { causeOf, openInput, readText } from '../input';
import { type Io, jsonLine } from '../io';

const LONGEST_FILE = 4_000_000;

const OPTIONS = {
  detail: { type: 'boolean', short: 'd', help: 'print every attribute, not only the main ones and those that are set' },
  json: { type: 'boolean', help: 'print the lines, their subdevices and the errors as JSON' },
} as const;

async function readFile(path: string, io: Io): Promise<string> {
  const { text, isCut } = await readText(await openInput(path, io), LONGEST_FILE);
  if (isCut) throw new Error(`it is over ${LONGEST_FILE / 1e6} MB, which is too long for an obey file`);
  if (text.includes('\0')) throw new Error('it is not text: save it as ASCII, UTF-8, or UTF-16 with a byte-order mark');
  return text;
}

/** In pieces, a line at a time, since the whole can be many times the size of the file. */
function* definitions({ operator }: Checked, detail: boolean): Generator<string> {
  for (const line of operator.lines.values()) {
    const objects: Managed[] = [line, ...subdevicesOf(line)];
    yield objects.map((each) => `${title(each)}  ${each.state}\n${attributeTable(operator, each, detail)}`).join('');
  }
}

/** Likewise. The pieces make one line of JSON. */
function* asJson({ operator, findings }: Checked, name: string): Generator<string> {
  const json = (value: object): string => jsonLine(value).trimEnd();
  const about = (object: Managed): object => ({
    name: object.name,
    state: object.state,
    attributes: attributeValues(operator, object),
  });
  yield '{"lines":[';
  for (const [i, line] of [...operator.lines.values()].entries()) {
    yield (i > 0 ? ',' : '') + json({ ...about(line), subdevices: subdevicesOf(line).map(about) });
  }
  const errors = findings.map(({ file = name, line, column, error, message, isAllowed }) => {
    return { file, line, column, error, message, allowed: isAllowed };
  });
  yield `],"errors":${json(errors)}}\n`;
}

function describe({ file, line, column, message, isAllowed }: Finding, name: string): string {
  return `${file ?? name}:${line}:${column}: ${isAllowed ? 'allowed: ' : ''}${message}`;
}

export const scf: Command<typeof OPTIONS> = {
  summary: 'Check a file of SCF commands, and print the lines and subdevices that it defines',
  operands: 'FILE',
  details: `FILE may be - for stdin. Nothing is connected. A line that the file only mentions is taken to exist, with its
defaults. OBEY looks for files beside FILE.

Examples:
  x25am scf lines.scf
  x25am scf --json lines.scf | jq '.lines[].subdevices[].name'`,
  options: OPTIONS,
  async run(operands: string[], values: Values<typeof OPTIONS>, io: Io): Promise<number> {
    const [path] = operands;
    if (!path || operands.length > 1) throw new UsageError('scf takes one FILE, or - for stdin');
    const name = path === '-' ? 'stdin' : path;
    const text = await readFile(path, io).catch((thrown: unknown): never => {
      throw new Error(`${name}: ${causeOf(thrown)}`);
    });
    const checked = await checkScf(text, diskFiles(dirname(path)));
    for (const finding of checked.findings) io.warn(describe(finding, name));
    if (!checked.isComplete) io.warn(`${name}: the check ends at ${MOST_FINDINGS} errors`);
    const hasFailed = !checked.isComplete || checked.findings.some(({ isAllowed }) => !isAllowed);
    const isEmpty = !hasFailed && checked.operator.lines.size === 0;
    if (isEmpty) io.warn(`${name}: it names no line, so it defines nothing`);
    const pieces = values.json ? asJson(checked, name) : hasFailed ? [] : definitions(checked, values.detail ?? false);
    for (const piece of pieces) await io.write(piece);
    return hasFailed || isEmpty ? EXIT.failed : EXIT.ok;
  },
};
