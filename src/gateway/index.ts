export type { CallRecord } from './calls/record';
export type {
  GatewayAccess,
  GatewayAddress,
  GatewayConfig,
  GatewayLine,
  GatewayListener,
  GatewayRoute,
  GatewayTlsFiles,
} from './config/options';
export { Gateway, type GatewayEvents, type GatewayOptions } from './gateway';
export type { GatewayAddresses } from './running';
