import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { describeFailure, transportError } from '../node/failure';
import { endpointText } from '../trace/endpoint';
import type { TraceEndpoint } from '../trace/record';

export interface Status {
  metrics(): string;
  /** Whether the gateway takes new calls. */
  isHealthy(): boolean;
  warn(error: Error): void;
}

const MAX_CONNECTIONS = 256;
const IDLE_TIMEOUT = 10_000;

/** Serves `/metrics` and `/healthz`. */
export class StatusServer {
  readonly endpoint: TraceEndpoint;
  readonly #server: Server;
  readonly #status: Status;

  constructor(endpoint: TraceEndpoint, status: Status) {
    this.endpoint = endpoint;
    this.#status = status;
    this.#server = createServer((request, response) => this.#answer(request, response)).setTimeout(IDLE_TIMEOUT);
    this.#server.maxConnections = MAX_CONNECTIONS;
  }

  async listen(): Promise<void> {
    try {
      await once(this.#server.listen({ ...this.endpoint }), 'listening');
      this.#server.on('error', this.#status.warn);
    } catch (thrown) {
      throw transportError(
        `cannot serve metrics on ${endpointText(this.endpoint)}: ${describeFailure(thrown)}`,
        thrown,
      );
    }
  }

  address(): TraceEndpoint {
    const { address, port } = this.#server.address() as AddressInfo;
    return { host: address, port };
  }

  close(): void {
    this.#server.close().closeAllConnections();
  }

  #answer({ method, url = '' }: IncomingMessage, response: ServerResponse): void {
    const send = (code: number, text: string, headers = {}): void =>
      void response.writeHead(code, { 'content-type': 'text/plain; charset=utf-8', ...headers }).end(text);
    const [path] = url.split('?');
    // HAProxy's check asks with OPTIONS unless told otherwise.
    if (method !== 'GET' && method !== 'HEAD' && method !== 'OPTIONS')
      send(405, 'use GET\n', { allow: 'GET, HEAD, OPTIONS' });
    else if (path === '/metrics')
      send(200, this.#status.metrics(), { 'content-type': 'text/plain; version=0.0.4; charset=utf-8' });
    else if (path !== '/healthz') send(404, 'there are only /metrics and /healthz\n');
    else if (this.#status.isHealthy()) send(200, 'ok\n');
    else send(503, 'stopping\n');
  }
}
