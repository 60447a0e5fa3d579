/** Puts the failures of Node's sockets and streams into our errors. */
import { toError, X25Error } from '../base/errors';

export function transportError(message: string, cause?: unknown): X25Error {
  return new X25Error('X25_TRANSPORT', message, { cause });
}

/**
 * Gives Node's message, with two repairs: OpenSSL's spans several lines, and for a host with several addresses it is
 * empty.
 */
export function describeFailure(thrown: unknown): string {
  const error = toError(thrown);
  if ('errors' in error && Array.isArray(error.errors)) return error.errors.map(describeFailure).join('; ');
  return 'library' in error && 'reason' in error ? `TLS: ${error.reason}` : error.message;
}
