/** Captured packets in, trace records out. */
import { Buffer } from 'buffer';
import { copyOf } from '../../base/bytes';
import type { TraceSink } from '../record';
import { XotConnections } from './connections';
import type { LinkMessage, Unread } from './content';
import type { CapturedPacket, CaptureInterface } from './file';
import { peel } from './layers';
import { EXPORTED_PDU } from './numbers';
import { LINK_TYPES } from './protocols';

/** What is known so far of the serial line behind one capture interface. */
interface Link {
  linkModulo: 8 | 128;
  role: 'dte' | 'dce' | undefined;
  /** The address that counts as this end: the first to send, unless the file says otherwise. */
  local: string | undefined;
}

const POLL = 0x10;
const SET_MODE: Readonly<Record<number, 8 | 128>> = { 47: 8, 111: 128 };

const WHOLE = 'capture again with -s 0';
/** Protocols that cannot hide X.25 are named up to this number. */
const MOST_NAMED = 8;

export const OTHER_TCP: Unread = { kind: 'unread', name: 'TCP' };

export class Extractor {
  /** What else the capture holds, by name. */
  readonly unread = new Map<string, Unread>();
  readonly #emit: TraceSink;
  readonly #warn: (problem: string) => void;
  readonly #connections: XotConnections;
  readonly #linkModulo: 8 | 128;
  readonly #links = new WeakMap<CaptureInterface, Link>();
  readonly #warned = new Set<string>();

  constructor(
    options: { port?: number | undefined; linkModulo?: 8 | 128 | undefined },
    emit: TraceSink,
    warn: (problem: string) => void,
  ) {
    this.#emit = emit;
    this.#warn = warn;
    this.#connections = new XotConnections(options.port, emit, warn);
    this.#linkModulo = options.linkModulo ?? 8;
  }

  add(packet: CapturedPacket): void {
    const { source, time } = packet;
    if (!LINK_TYPES.known.has(source.linkType)) {
      this.#warnOnce(`packets of link type ${source.linkType} cannot be read, and are skipped`);
    }
    const content = peel(source.linkType, packet.bytes, packet.comment);
    if (!content) {
      if (packet.snapped) this.#passOver({ kind: 'unread', name: 'packets cut off in their headers', advice: WHOLE });
      return;
    }
    if (content.kind === 'unread') this.#passOver(content);
    else if (content.kind === 'tcp' && !this.#connections.addSegment(content, time)) this.#passOver(OTHER_TCP);
    else {
      if (content.kind === 'xot') this.#connections.addMessages(content, time, packet.outbound, source.name);
      else if (content.kind !== 'tcp') this.#addMessage(content, packet);
      if (packet.snapped) this.#warnOnce(`the capture kept only the start of long packets; ${WHOLE}`);
    }
  }

  #passOver(what: Unread): void {
    if (this.unread.size < MOST_NAMED || what.advice || what === OTHER_TCP) this.unread.set(what.name, what);
  }

  end(): void {
    this.#connections.end();
  }

  #warnOnce(problem: string): void {
    if (!this.#warned.has(problem)) this.#warn(problem);
    this.#warned.add(problem);
  }

  #link(source: CaptureInterface): Link {
    let link = this.#links.get(source);
    if (!link) {
      const [, role, modulo] = /^(DTE|DCE)(, modulo 128)?$/.exec(source.description ?? '') ?? [];
      link = {
        linkModulo: modulo ? 128 : this.#linkModulo,
        role: role === undefined ? undefined : role === 'DTE' ? 'dte' : 'dce',
        local: undefined,
      };
      this.#links.set(source, link);
    }
    return link;
  }

  #addMessage(message: LinkMessage, { source, time, outbound }: CapturedPacket): void {
    const link = this.#link(source);
    const sender = message.source?.toString('hex');
    // In our own files the DTE's address ends in 1, and the DCE's in 2.
    const ours = source.linkType === EXPORTED_PDU && link.role && /^0a....0[12]$/.test(sender ?? '');
    link.local ??= sender;
    const fromLocal = ours ? sender?.endsWith('1') === (link.role === 'dte') : sender === link.local;
    const sent = message.outbound ?? outbound ?? fromLocal;
    const { kind: carries, header, payload } = message;
    const bytes = header ? Buffer.concat([Buffer.from(header, 'hex'), payload]) : copyOf(payload);
    const setMode = carries === 'frames' && bytes.length === 2 ? SET_MODE[bytes.readUInt8(1) & ~POLL] : undefined;
    link.linkModulo = message.linkModulo ?? setMode ?? link.linkModulo;
    this.#emit({
      time,
      direction: sent ? 'sent' : 'received',
      carries,
      bytes,
      name: source.name,
      linkModulo: carries === 'frames' ? link.linkModulo : undefined,
      role: link.role,
    });
  }
}
