/** Reads the attributes of an ADD or an ALTER, so that each refusal points at the one at fault. */
import { show } from '../../base/errors';
import type { ScfError } from '../basics/errors';
import { describeRange } from '../config/attribute';
import { applyChanges, type Changes, findAttribute, type ObjectKind } from '../config/changes';
import { DIRECTION_MODIFIERS, FLAG_MODIFIERS, IGNORED_MODIFIERS } from '../config/line-attributes';
import { at, fault, type Place } from './faults';
import { type Command, type Item, itemsByName, type ObjectType, type Value } from './syntax';
import { isOverlong, LONGEST_LIST, readWritten } from './values';

/** What ADD DEVICE says of the hardware and of the program that runs the line. */
const HARDWARE = ['ADAPTER', 'ALTCPU', 'CLIP', 'CPU', 'HIGHPIN', 'IOPOBJECT', 'LINE', 'PATH', 'RECSIZE', 'RSIZE'];
const X25AM_DEVICE_TYPE = 61;

/** Names that `applyChanges` takes besides those in the tables. */
const SHORTHANDS: Readonly<Record<ObjectKind, readonly string[]>> = {
  line: ['thruput', ...IGNORED_MODIFIERS, ...Object.keys({ ...FLAG_MODIFIERS, ...DIRECTION_MODIFIERS })],
  subdevice: ['nonegotiate'],
};

export interface Written {
  readonly changes: Changes;
  /** The name after LIKE. */
  readonly like: Value | undefined;
  /** The name after PROFILE. */
  readonly profile: Value | undefined;
  /** Where the command sets the attribute that a refusal is about, if it does. */
  placeOf(refusal: ScfError): Place | undefined;
}

/** `owner` is the name that messages begin with. */
export function readAttributes(command: Command, type: ObjectType, owner: string): Written {
  const kind = type === 'SU' ? 'subdevice' : 'line';
  const changes: Record<string, unknown> = {};
  const places = new Map<string | undefined, Place>();
  let like: Value | undefined;
  let profile: Value | undefined;
  for (const item of itemsByName(command).values()) {
    if (item.name === 'LIKE') {
      like = readLike(item, command);
      continue;
    }
    if (type === 'DEVICE' && item.name === 'PROFILE') {
      profile = item.value;
      continue;
    }
    // The template that a profile starts from is a file of HP's. The defaults stand for it.
    if (type === 'PROFILE' && item.name === 'FILE') continue;
    if (type === 'DEVICE' && item.name === 'TYPE') checkDeviceType(item, owner);
    if (type === 'DEVICE' && HARDWARE.includes(item.name)) continue;
    const name = item.name.toLowerCase();
    const place = item.value ?? item.place;
    const value = readItem(kind, item);
    const given = at(place, () => applyChanges(kind, owner, {}, { [name]: value }));
    for (const each of [name, findAttribute(kind, name)?.[0] ?? name, ...Object.keys(given)]) {
      if (type === 'LINE' && (each === 'thruput' || findAttribute(kind, each)?.[1].modifier)) {
        throw fault(item.place, 'BAD_VALUE', `${item.name} is a modifier of the line's process: use ALTER DEVICE`);
      }
      places.set(each, place);
    }
    changes[name] = value;
  }
  return { changes, like, profile, placeOf: ({ attribute }): Place | undefined => places.get(attribute) };
}

function readLike(item: Item, { items }: Command): Value {
  if (item !== items[0]) throw fault(item.place, 'BAD_VALUE', 'LIKE must come before the attributes');
  if (item.value?.kind === 'word') return item.value;
  throw fault(item.value ?? item.place, 'MISSING_ITEM', 'LIKE needs the name of one object');
}

function readItem(kind: ObjectKind, item: Item): unknown {
  const { name, place, value } = item;
  const attribute = findAttribute(kind, name.toLowerCase())?.[1];
  if (!attribute && !SHORTHANDS[kind].includes(name.toLowerCase()))
    throw fault(place, 'BAD_VALUE', unknown(kind, name));
  if (value && attribute && attribute.kind !== 'choices' && isOverlong(value))
    throw fault(value, 'BAD_VALUE', `${name} must be ${describeRange(attribute)}, got over ${LONGEST_LIST} items`);
  if (value) return readWritten(value, attribute?.kind);
  if (!attribute || attribute.kind === 'switch') return true;
  throw fault(place, 'MISSING_ITEM', `${name} needs a value: ${describeRange(attribute)}`);
}

function unknown(kind: ObjectKind, name: string): string {
  if (name === 'ASSOCIATELINE') return 'ASSOCIATELINE cannot be set by SCF';
  const other = kind === 'line' ? 'subdevice' : 'line';
  if (findAttribute(other, name.toLowerCase())) return `${name} is an attribute of a ${other}, not of a ${kind}`;
  return `a ${kind} has no attribute ${show(name)}; INFO with DETAIL lists those that it has`;
}

/** A file for the WAN subsystem may add other products' devices too, which must not pass for lines. */
function checkDeviceType({ value }: Item, owner: string): void {
  const [type = value] = value?.items ?? [];
  if (!type || Number(type.text) === X25AM_DEVICE_TYPE) return;
  throw fault(type, 'BAD_VALUE', `${owner}: an X25AM device has type ${X25AM_DEVICE_TYPE}, got ${show(type.text)}`);
}
