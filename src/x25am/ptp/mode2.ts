/** Mode 2: a buffer is one packet of nearly any type, and the application runs the call itself. */
import { NO_BYTES } from '../../base/bytes';
import { X25Error } from '../../base/errors';
import { callFault, fastSelectIn, userDataLimit } from '../../circuits/call-rules';
import { sameBothWays, sizesIn } from '../../circuits/negotiation';
import { PACKET_NAMES } from '../../codec/names';
import { DISCONNECT_REASON, X25AM_DIAGNOSTIC } from '../basics/constants';
import { type Failure, failure } from '../basics/errors';
import { addressCall, type SetUp } from '../calls/outgoing';
import { screenFacilities } from '../calls/screen';
import type { Request } from '../file-system/request';
import type { ProtocolHost } from '../subdevice/protocol';
import { MCW_LENGTH } from './mcw';
import type { Mode } from './mode';
import { PACKET_TWO_STEP } from './mode1';
import { fromBuffer, type Mode2Packet, type Mode2Type, mcwFault, mode2TypeOf, toBuffer } from './mode2-buffers';
import type { Writer } from './writer';

type State = 'ready' | 'calling' | 'called' | 'data transfer' | 'interrupt' | 'resetting' | 'clearing';
type Of<Type extends Mode2Type> = Extract<Mode2Packet, { type: Type }>;

/** Table 3-8. A received Clear or Reset is confirmed at once, so a subdevice is never seen in the states after them. */
const WRITABLE_IN: Readonly<Record<State, readonly Mode2Type[]>> = {
  ready: ['call'],
  calling: ['clear'],
  called: ['callAccepted', 'clear'],
  'data transfer': ['data', 'interrupt', 'clear', 'reset'],
  interrupt: ['data', 'clear', 'reset'],
  resetting: ['clear', 'reset'],
  clearing: [],
};

const WRITABLE: readonly Mode2Type[] = ['data', 'call', 'callAccepted', 'clear', 'reset', 'interrupt'];

export const MODE_2: Mode = {
  headerLength: 2,
  showsPackets: true,
  twoStep: PACKET_TWO_STEP,

  write(writer, request): void {
    const fault = write(writer, request);
    if (fault) request.fail(fault);
  },

  read(reader, request): void {
    const interrupt = reader.takeInterrupt();
    const packet = interrupt ? ({ type: 'interrupt', userData: interrupt } as const) : reader.take();
    if (packet) request.finishWithin(toBuffer(packet, false));
  },
};

function stateOf({ connection: { circuit, isClearing } }: ProtocolHost): State {
  if (!circuit) return isClearing ? 'clearing' : 'ready';
  if (circuit.isOffered) return 'called';
  if (circuit.state === 'resetSent') return 'resetting';
  if (circuit.state !== 'open') return 'calling';
  return circuit.isInterrupting ? 'interrupt' : 'data transfer';
}

function write(writer: Writer, request: Request): Failure | undefined {
  const { subdevice } = writer;
  const type = mode2TypeOf(request.data[0]);
  const badMcw = mcwFault(request.data);
  if (badMcw || !type) return failure('BAD_BUFFER', `${badMcw}`);
  if (!WRITABLE.includes(type)) return failure('BAD_BUFFER', `${PACKET_NAMES[type]} packets can only be read`);
  const refusal = stateFault(subdevice, type);
  if (refusal) return refusal;
  let packet: Mode2Packet;
  try {
    packet = fromBuffer(type, request.data, writer.passThrough);
  } catch (error) {
    if (!(error instanceof X25Error)) throw error;
    return invalid(subdevice, type, error.message);
  }
  switch (packet.type) {
    case 'call':
      return writeCall(writer, request, packet);
    case 'callAccepted':
      return writeAccept(writer, request, packet);
    case 'clear':
      return writeClear(writer, request, packet);
    case 'reset':
      subdevice.connection.circuit?.reset({ diagnostic: packet.diagnostic ?? subdevice.settings.resetDiagnostic });
      writer.done(request);
      return undefined;
    case 'interrupt':
      writer.sendInterrupt(request, packet.userData);
      return undefined;
    default:
      writer.sendPacket(request, request.data.subarray(MCW_LENGTH), request.data.readUInt8(1));
      return undefined;
  }
}

function stateFault(subdevice: ProtocolHost, type: Mode2Type): Failure | undefined {
  const { config, connection } = subdevice;
  const name = PACKET_NAMES[type];
  if (config.pvc !== undefined) {
    if (type === 'call' || type === 'callAccepted' || type === 'clear') {
      return failure('WRONG_STATE', `a PVC has no calls, so no ${name} packets`);
    }
    if (connection.obstacle) return connection.obstacle;
  }
  const state = stateOf(subdevice);
  if (!WRITABLE_IN[state].includes(type)) {
    const allowed = WRITABLE_IN[state].map((each) => PACKET_NAMES[each]).join(', ') || 'nothing';
    return failure('WRONG_STATE', `the state "${state}" allows no ${name} packet; it allows ${allowed}`);
  }
  if (type === 'call' && connection.isControlling)
    return failure('BAD_BUFFER', 'a CONTROL is pending on the subdevice');
  if (type !== 'callAccepted' || connection.circuit?.fastSelect !== 'restricted') return undefined;
  return failure('WRONG_STATE', 'a fast select call with restricted response can only be cleared');
}

/** An invalid Call Accepted or Clear also ends the call. */
function invalid({ connection }: ProtocolHost, type: Mode2Type, problem: string): Failure {
  const detail = `the ${PACKET_NAMES[type]} buffer is invalid: ${problem}`;
  if (type !== 'callAccepted' && type !== 'clear') return failure('BAD_BUFFER', detail);
  const [diagnostic, reason] = [X25AM_DIAGNOSTIC.INVALID_BUFFER, DISCONNECT_REASON.CLEAR_SENT];
  connection.clear({ diagnostic }, { reason, detail });
  return { ...failure('BAD_BUFFER', `${detail}, so the call was cleared`), reason, clearCause: 0, diagnostic };
}

function setUpFault({ line, connection }: ProtocolHost, kind: 'call' | 'answer', setUp: SetUp): string | undefined {
  const { packetsize, l3window, l3mod } = line.config;
  const { circuit } = connection;
  const sizes = sizesIn(setUp.facilities, circuit?.sizes ?? sameBothWays({ packetSize: packetsize, window: l3window }));
  const fastSelect = circuit?.fastSelect ?? fastSelectIn(setUp.facilities);
  return (
    screenFacilities(line.config, setUp.facilities)?.why ?? callFault(kind, setUp, fastSelect, sizes, l3mod)?.detail
  );
}

function writeCall(writer: Writer, request: Request, packet: Of<'call'>): Failure | undefined {
  const { subdevice } = writer;
  const { d, called = '', calling = '', facilities = [], userData = NO_BYTES } = packet;
  const problem = setUpFault(subdevice, 'call', packet);
  if (problem) return invalid(subdevice, 'call', problem);
  const addressed = writer.passThrough ? { called, calling, userData } : addressCall(subdevice, userData);
  if ('why' in addressed) return addressed;
  // The application's own fifth byte is its choice of port, and whatever follows it is kept.
  const own = userData.length > 4 ? userData : addressed.userData;
  const refusal = subdevice.connection.place({ ...addressed, d, facilities, userData: own });
  if (!refusal) writer.done(request);
  return refusal;
}

function writeAccept(writer: Writer, request: Request, packet: Of<'callAccepted'>): Failure | undefined {
  const { subdevice } = writer;
  const tooLong = screenFacilities(subdevice.line.config, packet.facilities)?.why;
  const answer = subdevice.connection.answer(packet);
  const problem = tooLong ?? setUpFault(subdevice, 'answer', answer);
  if (problem) return invalid(subdevice, 'callAccepted', problem);
  subdevice.connection.accept(answer);
  writer.done(request);
  return undefined;
}

function writeClear(writer: Writer, request: Request, packet: Of<'clear'>): Failure | undefined {
  const { subdevice } = writer;
  const { diagnostic, called, calling, facilities, userData } = packet;
  const most = userDataLimit('answer', subdevice.connection.circuit?.fastSelect ?? 'none');
  const problem =
    userData && userData.length > most
      ? `${userData.length} bytes of user data, where ${most} may be`
      : screenFacilities(subdevice.line.config, facilities)?.why;
  if (problem) return invalid(subdevice, 'clear', problem);
  const isExtended = called !== undefined || facilities !== undefined;
  const rest = isExtended
    ? { called: called ?? '', calling: calling ?? '', facilities: facilities ?? [], userData }
    : {};
  writer.sendClear(request, { diagnostic, ...rest });
  return undefined;
}
