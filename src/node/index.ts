export { type DuplexTransport, type DuplexTransportOptions, duplexTransport } from './duplex-transport';
export { diskFiles } from './files';
export type { StreamFraming, StreamFramingOptions, StreamFramingType } from './join/framing';
export { type JoinStreamOptions, joinStream } from './join/join-stream';
export { type StreamDeviceOptions, streamDevice } from './stream-device';
export { type RunOnTerminalOptions, runOnTerminal } from './terminal';
export { type ToDuplexOptions, toDuplex } from './to-duplex';
export { type UdpEthernetOptions, UdpEthernetTransport } from './udp-ethernet';
export type {
  XotGateway,
  XotGateways,
  XotListenOptions,
  XotOptions,
  XotPvc,
  XotResolver,
  XotRoute,
} from './xot/options';
export { type XotEvents, XotTransport } from './xot/transport';
