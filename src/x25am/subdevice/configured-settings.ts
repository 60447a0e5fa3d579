import { Buffer } from 'buffer';
import { NO_BYTES } from '../../base/bytes';
import { afterProtocolId, cugTypeFor, type Settings, userDataOffset } from '../basics/settings';
import type { Given } from '../config/changes';
import type { LineConfig, SubdeviceConfig } from '../config/config';

export function configuredSettings(config: SubdeviceConfig, given: Given, line: LineConfig): Settings {
  const cug = config.cug ?? line.cug;
  const ownCugType = config.cug !== undefined || 'cugtype' in given;
  const transitDelay = config.transitdelay ?? line.transitdelay;
  const own: Settings['own'] = {
    transitDelay: transitDelay === undefined ? undefined : transitDelay * 10,
    remoteExtension: { digits: config.remoteaddrext ?? '', usage: config.remoteaddrexttype },
    dteFacilities: [],
  };
  return {
    ...own,
    own,
    port: config.port,
    remoteAddress: config.destaddr ?? '',
    isReturnAddress: false,
    acceptCharges: config.acceptchg,
    reverseCharges: config.reversechg,
    priority: config.pricall,
    negotiateWindow: config.negotiate.includes('L3WINDOW'),
    negotiatePacketSize: config.negotiate.includes('PKTSIZE'),
    negotiateThroughput: config.negotiate.includes('THRUPUT'),
    incomingClass: config.thruput[0],
    outgoingClass: config.thruput[1],
    cug,
    cugType: cugTypeFor(cug, ownCugType ? config.cugtype : line.cugtype),
    bcug: config.bcug ?? line.bcug,
    rpoa: config.rpoa ?? line.rpoa ?? [],
    localExtension: { digits: config.localaddrext ?? '', usage: config.localaddrexttype },
    protocolId: NO_BYTES,
    userData: configuredUserData(config, line),
    hasOwnUserData: Boolean(config.cud),
    firstPacketSize: 0,
    clearDiagnostic: 0,
    resetDiagnostic: 0,
    clearCodes: undefined,
    resetCodes: undefined,
  };
}

function configuredUserData(config: SubdeviceConfig, line: LineConfig): Buffer {
  const own = Buffer.from(config.cud ?? '', 'hex');
  const zerosFirst = userDataOffset(config) > 0 || (own.length === 0 && line.calluserdata);
  return zerosFirst ? afterProtocolId(NO_BYTES, own) : own;
}
