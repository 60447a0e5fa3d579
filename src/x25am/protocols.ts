import type { ProtocolName } from './config/config';
import { Iti } from './iti/iti';
import { Ptp } from './ptp/ptp';
import type { Protocol } from './subdevice/protocol';
import type { Subdevice } from './subdevice/subdevice';

/** The protocols that applications can open. NAM and QLLC subdevices belong to other system processes. */
export const PROTOCOLS: Partial<Record<ProtocolName, (subdevice: Subdevice) => Protocol>> = {
  ITI: (subdevice): Protocol => new Iti(subdevice),
  PTP: (subdevice): Protocol => new Ptp(subdevice),
};
