export { type CheckTransportOptions, checkTransport } from './check-transport';
export { TransportContractError, type TransportRule } from './contract-error';
export { type FaultCounts, type Faults, type LossyOptions, type LossyTransport, lossy } from './lossy';
export { type Replay, type ReplayOptions, replay } from './replay';
export { ScriptError } from './script-error';
export type { ScriptedFrame } from './script-levels';
export type { FramePattern, PacketPattern } from './script-pattern';
export { ScriptedPeer, type ScriptedPeerOptions } from './scripted-peer';
export { VirtualClock } from './virtual-clock';
