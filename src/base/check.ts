/** Checks of users' options and arguments. Each refusal gives the name, the value and what is allowed. */
import { type Clock, LONGEST_DELAY } from './clock';
import { X25Error } from './errors';
import { isBytes, isOptions, kindOf, show } from './values';

export { isBytes, isOptions } from './values';

export function invalid(name: string, value: unknown, allowed: string): X25Error {
  return new X25Error('X25_INVALID_ARGUMENT', `${name} must be ${allowed}, got ${show(value)}`);
}

/** Errors get logged, so the message gives only the kind and length of a record, user data or a password. */
export function invalidPayload(name: string, value: unknown, allowed: string): X25Error {
  return new X25Error('X25_INVALID_ARGUMENT', `${name} must be ${allowed}, got ${kindOf(value)}`);
}

export function checkInteger(name: string, value: unknown, min: number, max: number): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max) return value;
  throw invalid(name, value, `an integer from ${min} to ${max}`);
}

export function checkMilliseconds(name: string, value: unknown, min = 0): number {
  if (typeof value === 'number' && value >= min && value <= LONGEST_DELAY) return value;
  throw invalid(name, value, `from ${min} to ${LONGEST_DELAY} ms`);
}

export function checkOneOf<const T>(name: string, value: unknown, choices: readonly T[]): T {
  for (const choice of choices) if (choice === value) return choice;
  throw invalid(name, value, `one of ${choices.map(show).join(', ')}`);
}

export function checkBoolean(name: string, value: unknown): boolean {
  if (typeof value === 'boolean') return value;
  throw invalid(name, value, 'true or false');
}

export function checkDigits(name: string, value: unknown, max = 15): string {
  if (typeof value === 'string' && value.length <= max && /^\d*$/.test(value)) return value;
  throw invalid(name, value, `a string of 0 to ${max} decimal digits`);
}

export function checkBytes(name: string, value: unknown, min = 0, max = Infinity): Uint8Array {
  if (!isBytes(value)) throw invalidPayload(name, value, 'a Uint8Array or a Buffer');
  if (value.length < min || value.length > max) throw invalidPayload(name, value, `${min} to ${max} bytes long`);
  return value;
}

/** Text or a list given as a function's options may be a misplaced payload, so it is not quoted, as a setting is. */
export function checkOptions<Options>(name: string, options: Options): Options {
  if (isOptions(options)) return options;
  throw (typeof options === 'string' || Array.isArray(options) ? invalidPayload : invalid)(name, options, 'an object');
}

/** Refuses anything but an object whose keys are all known, so that a misspelt option is never ignored. */
export function checkKeys(name: string, options: unknown, known: readonly string[]): void {
  if (name.endsWith('options')) checkOptions(name, options);
  if (!isOptions(options)) throw invalid(name, options, 'an object');
  for (const key of Object.keys(options)) {
    if (known.includes(key)) continue;
    const value = options[key];
    // The value of a misspelt option may be a payload or a password.
    const given = typeof value === 'number' || typeof value === 'boolean' ? show(value) : kindOf(value);
    throw new X25Error(
      'X25_INVALID_ARGUMENT',
      `${name}: unknown option ${show(key)} (given ${given}); the options are ${known.join(', ')}`,
    );
  }
}

export function checkClock(clock: Clock): Clock {
  if (typeof clock?.now === 'function' && typeof clock.timer === 'function') return clock;
  throw invalid('clock', clock, 'an object with now and timer');
}

/** For the options of a call that takes a signal and little else, where passing the signal bare is an easy slip. */
export function signalIn(
  name: string,
  options: { signal?: AbortSignal | undefined } | undefined,
  known: readonly string[] = ['signal'],
): AbortSignal | undefined {
  if (options === undefined) return undefined;
  if ('aborted' in Object(options)) throw invalid(name, 'a bare AbortSignal', '{ signal }');
  checkKeys(name, options, known);
  return checkSignal(options.signal);
}

/** Also throws the signal's reason, if it has fired already. */
export function checkSignal(signal: AbortSignal | undefined): AbortSignal | undefined {
  if (signal === undefined) return undefined;
  if (typeof signal?.addEventListener !== 'function') throw invalid('signal', signal, 'an AbortSignal');
  if (signal.aborted) throw signal.reason;
  return signal;
}
