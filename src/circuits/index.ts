export type { ManagedCircuit } from './managed-circuit';
export { CircuitManager, type CircuitManagerEvent, type CircuitManagerOptions } from './manager';
