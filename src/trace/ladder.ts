/** Ladder diagrams: the traced end on the left, its peer on the right, and time running down. */
import { endpointText } from './endpoint';
import { checkRecord, checkRecords, type TraceRecord } from './record';
import { checkMask, describeRecord, type FormatOptions, printable } from './text';

interface Rung {
  /** Seconds since the first record. */
  readonly time: string;
  readonly rightwards: boolean;
  readonly label: string;
}

interface Ladder {
  readonly left: string;
  readonly right: string;
  readonly rungs: readonly Rung[];
}

function endsOf({ name, role, connection }: TraceRecord): [left: string, right: string] {
  const [near, far] = connection
    ? [endpointText(connection.local), endpointText(connection.remote)]
    : role
      ? [role.toUpperCase(), role === 'dte' ? 'DCE' : 'DTE']
      : ['local', 'remote'];
  return [printable(name ? `${name} (${near})` : near), printable(far)];
}

function layOut(source: Iterable<TraceRecord>, mask: boolean): Ladder {
  const records = Array.from(checkRecords(source), checkRecord);
  const [first] = records;
  const shared = new Set(records.map((record) => endsOf(record).join(' '))).size === 1;
  const [left, right] = first && shared ? endsOf(first) : ['local', 'remote'];
  const rungs = records.map((record): Rung => {
    const owner = printable([record.name, record.connection && `#${record.connection.id}`].filter(Boolean).join(' '));
    const text = describeRecord(record, mask);
    return {
      time: ((record.time - (first?.time ?? 0)) / 1000).toFixed(3),
      rightwards: record.direction === 'sent',
      label: shared || owner === '' ? text : `${owner}: ${text}`,
    };
  });
  return { left, right, rungs };
}

function widest(texts: readonly string[], least: number): number {
  return texts.reduce((width, text) => Math.max(width, text.length), least);
}

/** Labels longer than this go on over several lines. */
const WIDEST_LABEL = 72;
const LABEL_LINE = new RegExp(`.{1,${WIDEST_LABEL}}(?= |$)|.{${WIDEST_LABEL}}`, 'gu');

function wrap(label: string): string[] {
  return (label.match(LABEL_LINE) ?? []).map((line) => line.trim());
}

function labelWidth({ left, right, rungs }: Ladder): number {
  return widest(
    rungs.flatMap((rung) => wrap(rung.label)),
    left.length + right.length,
  );
}

/** A ladder diagram in plain ASCII, for a log or a bug report. */
export function ladderText(records: Iterable<TraceRecord>, options: FormatOptions = {}): string {
  const ladder = layOut(records, checkMask('ladderText', options));
  const width = labelWidth(ladder);
  const times = ladder.rungs.map((rung) => rung.time);
  const margin = ' '.repeat(widest(times, 0));
  const lines = [`${margin} ${ladder.left}${ladder.right.padStart(width + 10 - ladder.left.length)}`];
  for (const { time, rightwards, label } of ladder.rungs) {
    const [first, ...more] = wrap(label);
    const shaft = ` ${first} `.padEnd(width + 4, '-');
    lines.push(`${time.padStart(margin.length)} |${rightwards ? `---${shaft}>` : `<--${shaft}-`}|`);
    for (const line of more) lines.push(`${margin} |    ${line.padEnd(width + 4)}|`);
  }
  return lines.join('\n');
}

/** In pixels, for a monospaced font of 12. */
const CHARACTER = 7.3;
const LINE = 15;

function xml(text: string): string {
  return text.replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`);
}

function svgText(x: number, y: number, text: string, attributes = ''): string {
  return `<text x="${x}" y="${y}"${attributes}>${xml(text)}</text>`;
}

/** A ladder diagram as a whole SVG document, with no script, style sheet or outside reference. */
export function ladderSvg(records: Iterable<TraceRecord>, options: FormatOptions = {}): string {
  const ladder = layOut(records, checkMask('ladderSvg', options));
  const times = ladder.rungs.map((rung) => rung.time);
  const left = Math.ceil(widest(times, 0) * CHARACTER) + 24;
  const right = left + Math.ceil(labelWidth(ladder) * CHARACTER) + 40;
  const parts = [
    svgText(left, 20, ladder.left, ' font-weight="bold"'),
    svgText(right, 20, ladder.right, ' font-weight="bold" text-anchor="end"'),
  ];
  let y = 30;
  for (const { time, rightwards, label } of ladder.rungs) {
    y += 6;
    for (const line of wrap(label)) {
      y += LINE;
      parts.push(svgText(left + 20, y, line));
    }
    y += 7;
    const [tip, back, colour] = rightwards ? [right, -9, '#1d5fb8'] : [left, 9, '#b3480d'];
    parts.push(
      svgText(left - 10, y + 4, time, ' text-anchor="end" fill="#5c6570"'),
      `<path d="M${left} ${y}H${right}M${tip} ${y}l${back} -3.5v7z" stroke="${colour}" fill="${colour}"/>`,
    );
  }
  const [width, height] = [right + 16, y + 24];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}"` +
      ' font-family="monospace" font-size="12" fill="#1b1f24" xml:space="preserve" role="img">',
    '<title>X.25 ladder diagram</title>',
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    `<path d="M${left} 28V${y + 14}M${right} 28V${y + 14}" stroke="#8a939e" stroke-width="2"/>`,
    ...parts,
    '</svg>\n',
  ].join('\n');
}
