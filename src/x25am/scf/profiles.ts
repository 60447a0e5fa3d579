/** The WAN subsystem's profiles: named sets of modifiers, which ADD DEVICE starts from. */
import { show } from '../../base/errors';
import { applyChanges, type Given } from '../config/changes';
import { isPattern, matching } from '../config/names';
import { readAttributes } from './attributes';
import type { Context } from './context';
import { at, fault } from './faults';
import { table } from './layout';
import { splitSystem, WAN_MANAGER } from './names';
import type { Token } from './scanner';
import { commandFor, spellGiven } from './show-info';
import { type Command, hasFlag, itemsByName } from './syntax';

const MOST_PROFILES = 1000;
const NAME = /^(?:\$ZZWAN\.)?#?([A-Z*?][A-Z\d*?]{0,7})$/;

/** Without the system, `$ZZWAN.` and `#`, any of which may be written. */
function shortName({ text }: Token): string | undefined {
  return NAME.exec(splitSystem(text.toUpperCase())[1])?.[1];
}

const fullName = (name: string): string => `${WAN_MANAGER}.#${name}`;

/** A profile that has not been added is taken to be one of the NonStop's own, and sets nothing. */
export function modifiersOf(profile: Token | undefined, { profiles }: Context): Given | undefined {
  return profile && profiles.get(shortName(profile) ?? '');
}

/** Runs any command whose object is a PROFILE. */
export function onProfile(command: Command, context: Context): void {
  const { verb, place, names } = command;
  const [token, extra] = names;
  const action = ACTIONS[verb];
  if (!action)
    throw fault(place, 'NAME_NOT_SUPPORTED', `a PROFILE takes ${Object.keys(ACTIONS).join(', ')}, not ${verb}`);
  if (!token || extra)
    throw fault(extra ?? place, extra ? 'BAD_VALUE' : 'MISSING_ITEM', `${verb} PROFILE takes one name`);
  const name = shortName(token);
  if (!name || (isPattern(name) && verb !== 'INFO')) {
    throw fault(token, 'NAME_NOT_SUPPORTED', `${show(token.text)} is not the name of a PROFILE, such as $ZZWAN.#MYX25`);
  }
  const exists = context.profiles.has(name);
  if (verb === 'ADD' && exists) throw fault(token, 'WRONG_STATE', `there is already a profile ${fullName(name)}`);
  if (verb !== 'ADD' && !exists && !isPattern(name))
    throw fault(token, 'NO_SUCH_OBJECT', `there is no profile ${fullName(name)}`);
  action(name, command, context);
}

type Action = (name: string, command: Command, context: Context) => void;

const store: Action = (name, command, { profiles }) => {
  if (!profiles.has(name) && profiles.size >= MOST_PROFILES) {
    throw fault(command.place, 'NO_MEMORY', `there may be only ${MOST_PROFILES} profiles`);
  }
  const { changes, like } = readAttributes(command, 'PROFILE', fullName(name));
  if (like) throw fault(like, 'BAD_VALUE', 'a PROFILE takes no LIKE');
  profiles.set(
    name,
    at(command.place, () => applyChanges('line', fullName(name), profiles.get(name) ?? {}, changes)),
  );
};

const remove: Action = (name, command, { profiles }) => {
  itemsByName(command, []);
  profiles.delete(name);
};

const info: Action = (pattern, command, context) => {
  const isObeyForm = hasFlag(itemsByName(command, ['DETAIL', 'OBEYFORM']), 'OBEYFORM');
  const found = matching(
    pattern,
    [...context.profiles].map(([name, given]) => ({ name, given })),
  );
  if (found.length === 0) throw fault(command.place, 'EMPTY_RESPONSE', `nothing matches ${fullName(pattern)}`);
  for (const { name, given } of found) {
    const title = `PROFILE ${fullName(name)}`;
    context.print(() =>
      isObeyForm ? commandFor(title, 'line', given) : `${title}\n${table(spellGiven('line', given))}`,
    );
  }
};

const ACTIONS: Readonly<Record<string, Action>> = { ADD: store, ALTER: store, DELETE: remove, INFO: info };
