/** How XOT reaches TCP. The simulator puts sockets of its own here, which run on a virtual clock. */
import { connect, createServer, type Server, type ServerOpts, type Socket, type TcpNetConnectOpts } from 'node:net';

export interface Sockets {
  connect(options: TcpNetConnectOpts, connected: () => void): Socket;
  createServer(options: ServerOpts, accept: (socket: Socket) => void): Server;
}

/** The key under which the options of an `XotTransport` may hold other `Sockets`. The package does not export it. */
export const SOCKETS: unique symbol = Symbol('sockets');

export const TCP_SOCKETS: Sockets = { connect, createServer };
