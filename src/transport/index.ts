export type { LineSettings, Transport, TransportSink } from './contract';
export { memoryPair } from './memory';
