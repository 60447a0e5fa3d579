export { type DuplexTransport, type DuplexTransportOptions, duplexTransport } from './duplex-transport';
export { type UdpEthernetOptions, UdpEthernetTransport } from './udp-ethernet';
