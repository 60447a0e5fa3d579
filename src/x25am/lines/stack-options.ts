/** A line's attributes, as the settings and the policy that the engines take. */
import type { Clock } from '../../base/clock';
import type { CircuitPolicy } from '../../circuits/policy';
import { DEFAULT_LAPB } from '../../lapb/options';
import type { StackOptions } from '../../stack/stack';
import type { PvcSettings } from '../../transport/contract';
import type { LineConfig } from '../config/config';

const HUNDREDTH = 10;
const SECOND = 1000;

/** What warnings call each setting. X25AM has no attribute for LAPB's modulo or N1, so the peer must give way. */
const ATTRIBUTE_NAMES: NonNullable<StackOptions['optionNames']> = {
  role: 'framemode',
  modulo: 'l3mod',
  window: 'l3window',
  packetSize: 'packetsize',
  svcChannels: 'svcrange',
  pvcs: 'pvcrange',
  'link.modulo': "LAPB's modulo (always 8 in X25AM)",
  'link.n1': "LAPB's N1 (which must have room for packetsize)",
};

export function stackOptions(
  config: LineConfig,
  clock: Clock,
  screen: CircuitPolicy['screen'],
): Pick<StackOptions, 'settings' | 'lapb' | 'policy' | 'carrierTimeout' | 'optionNames'> {
  const isDte = config.framemode === 'DTE';
  const { packetsize: packetSize, l3window: window } = config;
  // Every channel of the range is a PVC from the start, so that subdevices can be added to a running line.
  const [low, high] = config.pvcrange ?? [1, 0];
  const pvcs = Array.from(
    { length: high - low + 1 },
    (_, i): PvcSettings => ({ channel: low + i, packetSize, window }),
  );
  return {
    optionNames: ATTRIBUTE_NAMES,
    carrierTimeout: config.dsrtimeout * HUNDREDTH,
    settings: {
      role: isDte ? 'dte' : 'dce',
      modulo: config.l3mod,
      linkModulo: 8,
      packetSize,
      window,
      // CALLS is applied to each call, so that a refusal can be explained.
      svcChannels: config.svcrange,
      incomingChannels: undefined,
      outgoingChannels: undefined,
      pvcs,
      clock,
    },
    lapb: {
      ...DEFAULT_LAPB,
      // SCF allows 0, which would use up every retry before any answer could come.
      t1: Math.max(config.t1timeout, 1) * HUNDREDTH,
      t2: 0,
      t3: config.idletimeout * HUNDREDTH,
      n2: config.retries,
      k: config.l2window,
      resetsWithDisc: config.l2disc,
    },
    policy: {
      restart: 'send',
      causes: 'zero',
      acknowledge: config.l3immediaterr ? 'eachPacket' : 'fullWindow',
      confirmsResets: 'atOnce',
      sendsDiagnostics: false,
      restartsIfMalformed: true,
      checksQ: false,
      checksNegotiation: false,
      unconfirmedClear: 'outOfOrder',
      unconfirmedPvcReset: 'outOfOrder',
      timers: {
        restart: (isDte ? config.t20 : config.t10) * SECOND,
        call: (isDte ? config.t21 : config.t11) * SECOND,
        reset: (isDte ? config.t22 : config.t12) * SECOND,
        clear: (isDte ? config.t23 : config.t13) * SECOND,
        restartRetries: isDte ? config.r20 : config.r10,
        resetRetries: isDte ? config.r22 : config.r12,
        clearRetries: isDte ? config.r23 : config.r13,
        windowStatus: 0,
        windowRotation: 0,
        interrupt: 0,
      },
      screen,
    },
  };
}
