export { type QllcEvents, QllcLink } from './link';
export { QLLC_PROTOCOL_ID } from './messages';
export type { QllcOptions } from './options';
export type { QllcState } from './state-table';
export type { QllcStats } from './station';
