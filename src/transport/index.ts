export type { LineSettings, Transport, TransportSink } from './contract';
export { type ByteStream, type FramedOptions, type FramedTransport, framed } from './framed';
export type { FrameSink, Framing, FramingStats } from './framing';
export { memoryPair } from './memory';
export type { ReconnectOptions } from './reconnector';
export { WebSocketTransport, type WebSocketTransportOptions } from './websocket';
export type { WebSocketLike } from './websocket-connection';
