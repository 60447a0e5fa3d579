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
