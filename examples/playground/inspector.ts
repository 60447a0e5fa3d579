/** Shows one message: its octets, and a table in which pointing at a field lights up the octets that hold it. */
import type { ExplainedField, Explanation } from 'x25am';
import { element } from './dom';

const LAYERS = { xot: 'XOT', frame: 'LAPB', packet: 'X.25' } as const;

function fieldRow({ layer, offset, length, name, value }: ExplainedField, octets: HTMLElement[]): HTMLElement {
  const place = length === 1 ? `${offset}` : `${offset}–${offset + length - 1}`;
  const row = element(
    'tr',
    layer,
    element('td', 'place', place),
    element('td', 'layer', LAYERS[layer]),
    element('th', '', name),
    element('td', 'value', value),
  );
  const light = (on: boolean): void => {
    for (const octet of octets.slice(offset, offset + length)) octet.classList.toggle('lit', on);
    const first = octets[offset];
    if (on) first?.parentElement?.scrollTo({ top: first.offsetTop - first.offsetHeight });
  };
  row.tabIndex = 0;
  for (const type of ['pointerenter', 'focus']) row.addEventListener(type, () => light(true));
  for (const type of ['pointerleave', 'blur']) row.addEventListener(type, () => light(false));
  return row;
}

export function messageView({ summary, bytes, fields, error }: Explanation): HTMLElement {
  const octets = Array.from(bytes, (octet) => element('span', '', octet.toString(16).padStart(2, '0')));
  for (const { layer, offset, length, name } of fields) {
    for (const octet of octets.slice(offset, offset + length))
      octet.classList.add(name === 'user data' ? 'payload' : layer);
  }
  return element(
    'article',
    'message',
    element('p', 'summary', summary),
    error ? element('p', 'error', error) : '',
    element('p', 'octets', ...octets),
    element('table', '', element('tbody', '', ...fields.map((field) => fieldRow(field, octets)))),
  );
}
