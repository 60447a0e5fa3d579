/** `DEBUG=x25am:procedure`: each procedure call and its completion. It gives the length of data, never the data. */
import createDebug from 'debug';
import { FailedRequest, type Failure, type FailureSite } from '../basics/errors';
import type { Outcome, Request } from './request';

const log = /* @__PURE__ */ createDebug('x25am:procedure');

/** Reading `log.enabled` costs as much as the rest of a request, so it is read only while DEBUG names something. */
function isOn(): boolean {
  return createDebug.names.length > 0 && log.enabled;
}

export function logProcedure({ name = '-', operation, file, tag }: FailureSite, what: string): void {
  if (isOn()) log('%s %s file %d%s: %s', name, operation.toUpperCase(), file, tag ? ` tag ${tag}` : '', what);
}

export function logFailure(site: FailureSite, { error, why }: Failure): void {
  if (isOn()) logProcedure(site, `error ${error}: ${why}`);
}

export function logIssued(request: Request): void {
  if (isOn()) logProcedure(request.site, `issued, ${argumentsOf(request)}`);
}

export function logOutcome(request: Request, outcome: Outcome): void {
  if (!isOn()) return;
  if (outcome instanceof FailedRequest) logFailure(request.site, outcome.failure);
  else
    logProcedure(request.site, `completed, error ${outcome.error}, count ${outcome.count}, dropped ${outcome.dropped}`);
}

function argumentsOf({ operation, data, readCount, code, param1, param2, value }: Request): string {
  switch (operation) {
    case 'read':
      return `read count ${readCount}`;
    case 'write':
      return `${data.length} bytes`;
    case 'writeread':
      return `${data.length} bytes, read count ${readCount}`;
    case 'setmode':
      return `function ${code}, param1 ${param1 ?? 'none'}, param2 ${param2 ?? 'none'}`;
    case 'setparam':
      return `function ${code}, ${value ? `a value of ${value.length} bytes` : 'to fetch'}`;
    default:
      return `operation ${code}`;
  }
}
