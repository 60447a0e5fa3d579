/** Turns what a user wrote, in any of its spellings, into checked values under the tables' own names. */
import { show } from '../../base/errors';
import { isOptions, kindOf } from '../../base/values';
import { ScfError } from '../basics/errors';
import {
  type Attribute,
  type AttributeTable,
  type AttributeValue,
  describeRange,
  readSwitch,
  readValue,
} from './attribute';
import { DIRECTION_MODIFIERS, FLAG_MODIFIERS, IGNORED_MODIFIERS, LINE_ATTRIBUTES } from './line-attributes';
import { SHARED_ATTRIBUTES } from './shared-attributes';
import { SUBDEVICE_ATTRIBUTES } from './subdevice-attributes';

export type ObjectKind = 'line' | 'subdevice';

/** The attributes that were set, as against left to their defaults. */
export type Given = Readonly<Record<string, AttributeValue>>;

/** Names and values as a user gives them. `null` is SCF's RESET, and `undefined` changes nothing. */
export type Changes = Readonly<Record<string, unknown>>;

/** Their shorthands are made to be used together: NOCALLS with INCOMINGCALLS, NEGOTIATE with NONEGOTIATE. */
const COMBINED: readonly string[] = ['calls', 'negotiate'];

/** These may hold a password, so no message shows their values. */
const SECRET: readonly string[] = ['nui', 'cud'];

const TABLES: Readonly<Record<ObjectKind, AttributeTable>> = {
  line: { ...LINE_ATTRIBUTES, ...SHARED_ATTRIBUTES },
  subdevice: { ...SUBDEVICE_ATTRIBUTES, ...SHARED_ATTRIBUTES },
};

export function attributesOf(kind: ObjectKind): AttributeTable {
  return TABLES[kind];
}

/** Finds an attribute by its name or an alias, in lower case. */
export function findAttribute(kind: ObjectKind, name: string): [name: string, attribute: Attribute] | undefined {
  const table = attributesOf(kind);
  const attribute = Object.hasOwn(table, name) ? table[name] : undefined;
  return attribute ? [name, attribute] : Object.entries(table).find(([, { aliases }]) => aliases?.includes(name));
}

export function badValue(owner: string, name: string, value: unknown, allowed: string): ScfError {
  const got = SECRET.includes(name.toLowerCase()) ? kindOf(value) : show(value);
  return new ScfError('BAD_VALUE', `${owner}: ${name} must be ${allowed}, got ${got}`, { attribute: name });
}

/** `given` with the changes made. It checks each value alone; the rules between attributes are the caller's. */
export function applyChanges(kind: ObjectKind, owner: string, given: Given, changes: Changes): Given {
  if (!isOptions(changes)) {
    throw badValue(owner, 'the attributes', changes, 'an object');
  }
  const next: Record<string, AttributeValue> = { ...given };
  const setBy = new Map<string, string>();
  for (const [key, written] of Object.entries(changes)) {
    if (written === undefined) continue;
    for (const [name, value] of spellOut(kind, owner, key.toLowerCase(), written, next)) {
      const found = findAttribute(kind, name);
      if (!found) {
        const known = Object.keys(attributesOf(kind)).join(', ');
        // Under a misspelt name there may be a password.
        const shown = typeof written === 'number' || typeof written === 'boolean' ? written : kindOf(written);
        const message = `unknown attribute ${show(key)} (given ${shown}); a ${kind} has ${known}`;
        throw new ScfError('BAD_VALUE', `${owner}: ${message}`);
      }
      const [own, attribute] = found;
      const earlier = setBy.get(own);
      if (earlier && !COMBINED.includes(own)) {
        throw new ScfError('BAD_VALUE', `${owner}: ${earlier} and ${key} both set ${own}`, { attribute: key });
      }
      setBy.set(own, key);
      const checked = value === null ? undefined : readValue(attribute, value);
      if (checked !== undefined) next[own] = checked;
      else if (value === null) delete next[own];
      else throw badValue(owner, key, written, describeRange(attribute));
    }
  }
  return next;
}

/** Every attribute of the kind, with its default where none is given. */
export function withDefaults(kind: ObjectKind, given: Given): Record<string, AttributeValue | undefined> {
  return Object.fromEntries(
    Object.entries(attributesOf(kind)).map(([name, attribute]) => [name, given[name] ?? attribute.default]),
  );
}

function isIn<Table extends object>(table: Table, name: string): name is keyof Table & string {
  return Object.hasOwn(table, name);
}

/** The attributes and values that a name stands for: itself, unless it is a shorthand. */
function spellOut(kind: ObjectKind, owner: string, name: string, value: unknown, now: Given): [string, unknown][] {
  const isOn = (): boolean => {
    const on = readSwitch(value);
    if (on === undefined) throw badValue(owner, name, value, describeRange({ kind: 'switch' }));
    return on;
  };
  if (kind === 'subdevice') {
    if (name !== 'nonegotiate') return [[name, value]];
    const { negotiate } = SUBDEVICE_ATTRIBUTES;
    const dropped = value === true ? negotiate.choices : readValue(negotiate, value);
    if (!Array.isArray(dropped)) throw badValue(owner, name, value, describeRange(negotiate));
    const kept = Array.isArray(now.negotiate) ? now.negotiate.filter((item) => !dropped.includes(item)) : [];
    return [['negotiate', kept]];
  }
  if (IGNORED_MODIFIERS.some((ignored) => ignored === name)) return [];
  if (name === 'thruput') return ['l3recvthruput', 'l3sendthruput'].map((each) => [each, value]);
  if (isIn(FLAG_MODIFIERS, name)) {
    const [attribute, whenOn, whenOff] = FLAG_MODIFIERS[name];
    if (value === null) return [[attribute, null]];
    return [[attribute, isOn() ? whenOn : whenOff]];
  }
  if (isIn(DIRECTION_MODIFIERS, name)) {
    const [direction, allows] = DIRECTION_MODIFIERS[name];
    const other = direction === 'INCOMING' ? 'OUTGOING' : 'INCOMING';
    const otherAllowed = (now.calls ?? 'TWOWAY') === 'TWOWAY' || now.calls === other;
    if (isOn() === allows) return [['calls', otherAllowed ? 'TWOWAY' : direction]];
    return [['calls', otherAllowed ? other : 'NONE']];
  }
  return [[name, value]];
}
