export { type DuplexTransport, type DuplexTransportOptions, duplexTransport } from './duplex-transport';
export { diskFiles } from './files';
export { type RunOnTerminalOptions, runOnTerminal, type TerminalProgram } from './terminal';
export { type UdpEthernetOptions, UdpEthernetTransport } from './udp-ethernet';
