import type { TraceEndpoint } from './record';

export function endpointText({ host, port }: TraceEndpoint): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
