/** INFO: an object's attributes. */
import type { AttributeValue } from '../config/attribute';
import { attributesOf, type Given, type ObjectKind } from '../config/changes';
import { AccessLine } from '../lines/access-line';
import type { Managed, Operator } from '../lines/operator';
import { table } from './layout';
import { WAN_MANAGER } from './names';
import { spell } from './values';

/** Shown even without DETAIL, and even at their defaults. */
const MAIN_ATTRIBUTES = ['framemode', 'netid', 'srcaddr', 'svcrange', 'protocol', 'devtype', 'recsize', 'port'];

const HIDDEN = '(hidden)';

/** Every attribute in force. A network user identification holds a password, so only its presence shows. */
export function attributeValues(operator: Operator, object: Managed): Record<string, AttributeValue | undefined> {
  const values = operator.info(object);
  return { ...values, nui: values.nui && HIDDEN };
}

/** With `detail`, a star marks each attribute that ALTER can change: all of them if the object is taken as a device. */
export function attributeTable(operator: Operator, object: Managed, detail: boolean, isDevice = false): string {
  const values = attributeValues(operator, object);
  const attributes = Object.entries(attributesOf(object instanceof AccessLine ? 'line' : 'subdevice'));
  const rows = attributes.flatMap(([name, { kind, modifier }]) => {
    const value = isEmptyPadList(name, values[name]) ? undefined : values[name];
    if (!detail && (value === undefined || !(name in object.given || MAIN_ATTRIBUTES.includes(name)))) return [];
    const mark = detail && (isDevice || !modifier) ? '*' : ' ';
    const unset = name === 'ddnprec' ? '-1' : 'none';
    return [
      [`${mark}${name.toUpperCase()}`, value === undefined ? unset : value === HIDDEN ? value : spell(value, kind)],
    ];
  });
  if (detail && values.protocol === 'NAM') rows.push([' ASSOCIATELINE', 'none']);
  return table(rows, ' ');
}

/** An empty list of PAD parameters does the same as none, and ALTER refuses it. */
function isEmptyPadList(name: string, value: AttributeValue | undefined): boolean {
  return name.endsWith('padparms') && Array.isArray(value) && value.length === 0;
}

/** Names and values as a command gives them, in the tables' order. */
export function spellGiven(kind: ObjectKind, given: Given): [name: string, value: string][] {
  return Object.entries(attributesOf(kind)).flatMap(([name, attribute]): [string, string][] => {
    const value = given[name];
    if (value === undefined || isEmptyPadList(name, value)) return [];
    return [[name.toUpperCase(), name === 'nui' && value ? HIDDEN : spell(value, attribute.kind)]];
  });
}

/** An ADD command, with one attribute on each line. */
export function commandFor(title: string, kind: ObjectKind, given: Given): string {
  const all = spellGiven(kind, given);
  const items = all.filter(([, value]) => value !== HIDDEN).map(([name, value]) => `, &\n    ${name} ${value}`);
  return `ADD ${title}${items.join('')}\n${items.length < all.length ? `== ${title} also has a NUI, which is hidden\n` : ''}`;
}

/**
 * OBEYFORM. It names only the attributes that were set, since a default is not always the same as its value given: a
 * throughput class limits calls only if it is given, and REMOTENET follows NETID only if it is not.
 */
export function obeyForm(object: Managed): string {
  if (object instanceof AccessLine)
    return commandFor(`DEVICE ${WAN_MANAGER}.#${object.name.slice(1)}`, 'line', object.given);
  const { devtype, recsize } = object.config;
  return commandFor(`SU ${object.name}`, 'subdevice', { ...object.given, devtype, recsize });
}
