export { type ConnectOptions, Network, type PvcEnd } from './network';
