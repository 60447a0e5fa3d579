/** `$LINE` or `$LINE.#SU`, in upper case. */
export interface ObjectName {
  readonly line: string;
  /** The full name, if a subdevice is meant. */
  readonly subdevice: string | undefined;
}

export const NAME_RULE = '$line or $line.#subdevice, each with 1 to 7 letters or digits, the first a letter';

/** Gives `undefined` for anything that is not a name. */
export function parseName(name: unknown): ObjectName | undefined {
  const match = typeof name === 'string' ? /^(\$[a-z][a-z\d]{0,6})(\.#[a-z][a-z\d]{0,6})?$/i.exec(name) : null;
  if (!match?.[1]) return undefined;
  return { line: match[1].toUpperCase(), subdevice: match[2] ? match[0].toUpperCase() : undefined };
}

const PATTERN = /^\$[A-Z\d*?]{1,8}(\.#[A-Z\d*?]{1,8})?$/;

export const isPattern = (name: string): boolean => /[*?]/.test(name);

/** In upper case, with `$A.*` written out as `$A.#*`. */
export const spellOutName = (name: string): string => name.toUpperCase().replace(/\.(?=[*?])/, '.#');

/** Whether a name that is spelled out, with wild cards or without, has the right form. */
export const isWellFormed = (name: string): boolean => (isPattern(name) ? PATTERN.test(name) : !!parseName(name));

/** `*` is any run of letters and digits, and `?` any one. Both names are short, which bounds the backtracking. */
export function matching<Found extends { readonly name: string }>(pattern: string, objects: readonly Found[]): Found[] {
  const source = pattern.replace(/[$.]/g, '\\$&').replace(/\*+/g, '\\w*').replaceAll('?', '\\w');
  const wanted = new RegExp(`^${source}$`);
  return objects.filter(({ name }) => wanted.test(name));
}
