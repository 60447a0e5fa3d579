/** Finds the messages in pasted hex, which may hold several, and may begin as low as the Ethernet header. */
import { Buffer } from 'buffer';
import { XOT_HEADER_LENGTH, XOT_PORT } from '../codec/xot';
import { peel } from './capture/layers';
import { looksLikeXot, xotLength } from './capture/xot-stream';
import { checkExplainOptions, type ExplainOptions, type Explanation, explain, type Layer } from './explain';
import { checkOrder, type HexBlock, hexBlocks } from './hex';

/** Ethernet, raw IP, Linux's two cooked forms, Cisco HDLC, PPP and Frame Relay. */
const PASTED_LINK_TYPES = [1, 101, 113, 276, 104, 9, 107];
/** An IP header and a TCP header. */
const SHORTEST_SEGMENT = 40;

/** A long message that was wrapped has rows of one round length, and a last row that is no longer. */
function looksWrapped(rowEnds: readonly number[]): boolean {
  const width = rowEnds[0] ?? 0;
  const last = rowEnds.length - 1;
  const even = rowEnds.every((end, i) => (i === last ? end <= width * (i + 1) : end === width * (i + 1)));
  return even && [8, 10, 12].some((round) => width % round === 0);
}

function* rowsOf(bytes: Buffer, rowEnds: readonly number[]): Generator<Buffer, void> {
  for (const [i, end] of rowEnds.entries()) yield bytes.subarray(rowEnds[i - 1] ?? 0, end);
}

/**
 * Each row is a message if all rows are valid alone and of one kind. If they do not look wrapped, most being valid is
 * enough.
 */
function messagesOf({ bytes, rowEnds }: HexBlock, options: ExplainOptions): Iterable<Buffer> {
  if (!rowEnds || rowEnds.length === 1) return [bytes];
  const wrapped = looksWrapped(rowEnds);
  const kinds = new Set<unknown>();
  let bad = 0;
  for (const row of rowsOf(bytes, rowEnds)) {
    const { error, layer, packet } = explain(row, options);
    if (error) bad++;
    else kinds.add(layer === 'packet' ? (wrapped ? packet?.channel : packet?.modulo) : layer);
    if (kinds.size > 1 || bad >= (wrapped ? 1 : rowEnds.length / 2)) return [bytes];
  }
  return rowsOf(bytes, rowEnds);
}

/** The TCP payload, if the bytes are a whole captured packet as `tcpdump -X` or Wireshark shows it. */
function tcpPayload(bytes: Buffer): Buffer | undefined {
  if (bytes.length < SHORTEST_SEGMENT) return undefined;
  for (const linkType of PASTED_LINK_TYPES) {
    const content = peel(linkType, bytes);
    if (content?.kind !== 'tcp') continue;
    if (looksLikeXot(content.payload, 0)) return content.payload;
    if (content.sourcePort === XOT_PORT || content.destinationPort === XOT_PORT) return content.payload;
  }
  return undefined;
}

function xotIn(bytes: Buffer, layer: Layer | undefined): Buffer | undefined {
  if (layer === 'frame' || layer === 'packet') return undefined;
  // An XOT packet that carries IP must not be taken for a captured one.
  if (looksLikeXot(bytes, 0)) return bytes;
  const isStartOfHeader = bytes.length <= XOT_HEADER_LENGTH && bytes[0] === 0;
  return tcpPayload(bytes) ?? (layer || isStartOfHeader ? bytes : undefined);
}

/** Yields the whole XOT packets at the start of `stream`, and returns what is left. */
function* splitXot(stream: Buffer, options: ExplainOptions): Generator<Explanation, Buffer> {
  for (let rest = stream; ; ) {
    const end = XOT_HEADER_LENGTH + xotLength(rest, 0);
    if (end === XOT_HEADER_LENGTH || end > rest.length) return rest;
    yield explain(rest.subarray(0, end), { ...options, layer: 'xot' });
    rest = rest.subarray(end);
  }
}

/** Any layout in words may be a swapped one, but that is suspected only where the block gives a malformed message. */
function unlessSwapped(message: Explanation, { bytes, words }: HexBlock, { layer }: ExplainOptions): Explanation {
  const isInWords = [2, 4, 8].some((width) => width === words.wordWidth && width < bytes.length);
  if (message.error && isInWords && !layer) checkOrder(bytes, { ...words, suspicion: 'possible' });
  return message;
}

/** As `explainHex`, one message at a time. A fault in the text is thrown only when it is reached. */
export function* explainEach(text: string, options: ExplainOptions): Generator<Explanation, void> {
  checkExplainOptions(options);
  const asXot: ExplainOptions = { ...options, layer: 'xot' };
  /** In a conversation, the other side may speak between two pieces of an XOT packet. */
  const pieces = new Map<object | undefined, Buffer>();
  for (const block of hexBlocks(text)) {
    for (const message of messagesOf(block, options)) {
      const piece = pieces.get(block.dump);
      pieces.delete(block.dump);
      const bytes = piece ? Buffer.concat([piece, message]) : message;
      const stream = xotIn(bytes, options.layer) ?? (piece && bytes);
      if (!stream) {
        yield unlessSwapped(explain(bytes, options), block, options);
        continue;
      }
      const rest = yield* splitXot(stream, options);
      if (rest.length === 0) continue;
      if (block.isInterrupted && (rest.length < XOT_HEADER_LENGTH || xotLength(rest, 0))) pieces.set(block.dump, rest);
      else yield unlessSwapped(explain(rest, asXot), block, options);
    }
  }
  for (const piece of pieces.values()) yield explain(piece, asXot);
}

/**
 * Explains every message in pasted hex: what `x25am decode` prints. Messages are told apart by blank lines, by offsets
 * that begin again, by XOT headers, or by standing one to a line.
 *
 * @throws An `X25Error` if the text is not hex, as `parseHex` does.
 */
export function explainHex(text: string, options: ExplainOptions = {}): Explanation[] {
  return [...explainEach(text, options)];
}
