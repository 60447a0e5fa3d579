export { type FaultCounts, type Faults, type LossyOptions, type LossyTransport, lossy } from './lossy';
export { VirtualClock } from './virtual-clock';
