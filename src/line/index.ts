export type { CircuitStats } from '../circuits/types';
export type { InterfaceOptions, LinkOptions } from '../stack/options';
export type { LineState } from '../stack/stack';
export type { AcceptOptions, CallOptions, ClearOptions, ResetOptions } from './call-options';
export { Circuit, type CircuitEvents, type SendOptions } from './circuit';
export type { IncomingCall } from './incoming';
export { Line, type LineEvents, type LineOptions, type LineStats } from './line';
export type { ReceivedPacket, ReceivedRecord } from './reader';
export type { CallEnd } from './session';
