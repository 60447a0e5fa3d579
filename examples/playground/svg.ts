/** The ladder as a file: the same three rails, arrows and lost frames as on the screen. */
import type { Rung } from './ladder';

const [FIRST_RAIL, RAIL_GAP, LINE_HEIGHT] = [80, 380, 15];
/** As many characters as fit between two rails, broken at a space where there is one. */
const LABEL_LINE = /.{1,48}(?: |$)|.{48}/g;
const COLOURS = { link: '#5b6674', control: '#1659b5', data: '#0b7044', lost: '#b8261c', rail: '#d5dbe2' };

function shape(tag: string, attributes: Record<string, string | number>, ...children: (Node | string)[]): Element {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

function text(x: number, y: number, content: string, attributes: Record<string, string>): Element {
  return shape('text', { x, y, 'text-anchor': 'middle', ...attributes }, content);
}

/** A payload's text begins a line of its own. */
function linesOf(label: string): string[] {
  return label.split(/(?<=^[^"]*:) (?=")/).flatMap((part) => part.match(LABEL_LINE) ?? []);
}

export function ladderFile(rungs: readonly Rung[]): string {
  const parts: Element[] = [];
  let y = 30;
  for (const { side, rightwards, kind, label, time, isLost } of rungs) {
    const left = FIRST_RAIL + (side === 'A' ? 0 : RAIL_GAP);
    const colour = COLOURS[isLost ? 'lost' : kind];
    y += 6;
    for (const line of linesOf(`${isLost ? 'lost: ' : ''}${label}`)) {
      y += LINE_HEIGHT;
      parts.push(text(left + RAIL_GAP / 2, y, line, { fill: colour }));
    }
    y += 7;
    const [tail, tip] = rightwards ? [left, left + RAIL_GAP] : [left + RAIL_GAP, left];
    parts.push(
      text(FIRST_RAIL - 10, y + 4, time, { fill: COLOURS.link, 'text-anchor': 'end' }),
      shape('path', { d: `M${tail} ${y}H${tip}`, stroke: colour, 'stroke-dasharray': isLost ? '4 3' : 'none' }),
      shape('path', { d: `M${tip} ${y}l${rightwards ? -9 : 9} -4v8z`, fill: colour, opacity: isLost ? 0.3 : 1 }),
    );
  }
  const [width, height] = [FIRST_RAIL + RAIL_GAP * 2 + 24, y + 24];
  const rails = ['$A', 'Network', '$B'].flatMap((name, i) => {
    const x = FIRST_RAIL + RAIL_GAP * i;
    return [
      shape('path', { d: `M${x} 28V${y + 14}`, stroke: COLOURS.rail, 'stroke-width': 2 }),
      text(x, 20, name, { 'font-weight': 'bold' }),
    ];
  });
  const svg = shape(
    'svg',
    { width, height, viewBox: `0 0 ${width} ${height}`, 'font-family': 'monospace', 'font-size': 12, role: 'img' },
    shape('title', {}, 'X.25 ladder diagram'),
    shape('rect', { width, height, fill: '#fff' }),
    ...rails,
  );
  svg.setAttributeNS('http://www.w3.org/XML/1998/namespace', 'xml:space', 'preserve');
  for (const part of parts) svg.append(part);
  return new XMLSerializer().serializeToString(svg);
}
