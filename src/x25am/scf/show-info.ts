/** INFO: an object's attributes. */
import type { AttributeValue } from '../config/attribute';
import { attributesOf } from '../config/changes';
import { AccessLine } from '../lines/access-line';
import type { Managed, Operator } from '../lines/operator';
import { table } from './layout';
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
    const value = values[name];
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
