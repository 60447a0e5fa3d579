/** Finds the messages in pasted hex, which may hold several, and may begin as low as the Ethernet header. */
import { Buffer } from 'buffer';
import { NO_BYTES } from '../base/bytes';
import { XOT_HEADER_LENGTH, XOT_PORT } from '../codec/xot';
import { LINK_TYPE, peelerFor } from './capture/layers';
import { looksLikeXot, xotLength } from './capture/xot-stream';
import { type ExplainOptions, type Explanation, explain } from './explain';
import { type HexBlock, parseHexBlocks } from './hex';

/** Rows of one round length, and then no longer one, are how a long message is wrapped. */
function looksWrapped(rows: readonly Buffer[]): boolean {
  const width = rows[0]?.length ?? 0;
  const even = rows.every((row, i) => (i === rows.length - 1 ? row.length <= width : row.length === width));
  return even && (width % 8 === 0 || width % 10 === 0);
}

/** Rows are a message each if all make sense alone and agree in kind; or, unless they look wrapped, if most do. */
function messagesOf({ rows, dump }: HexBlock, options: ExplainOptions): Buffer[] {
  if (dump || rows.length === 1) return [Buffer.concat(rows)];
  const good = rows.map((row) => explain(row, options)).filter((each) => !each.error);
  const wrapped = looksWrapped(rows);
  const kinds = good.map(({ layer, packet }) =>
    layer === 'packet' ? (wrapped ? packet?.channel : packet?.modulo) : layer,
  );
  const enough = good.length === rows.length || (!wrapped && good.length * 2 > rows.length);
  return enough && new Set(kinds).size === 1 ? rows : [Buffer.concat(rows)];
}

/** The TCP payload, if the bytes are a whole captured packet as `tcpdump -X` or Wireshark shows it. */
function tcpPayload(bytes: Buffer): Buffer | undefined {
  for (const linkType of Object.values(LINK_TYPE)) {
    const source = { linkType, ticksPerSecond: 1, offsetSeconds: 0 };
    const content = peelerFor(linkType)?.(bytes, { source, time: 0, bytes, snapped: false });
    if (content?.kind !== 'tcp') continue;
    if (looksLikeXot(content.payload, 0)) return content.payload;
    if (content.sourcePort === XOT_PORT || content.destinationPort === XOT_PORT) return content.payload;
  }
  return undefined;
}

function splitXot(stream: Buffer): Buffer[] {
  const messages: Buffer[] = [];
  for (let rest = stream; rest.length > 0; ) {
    const length = xotLength(rest, 0);
    messages.push(length ? rest.subarray(0, XOT_HEADER_LENGTH + length) : rest);
    rest = length ? rest.subarray(XOT_HEADER_LENGTH + length) : NO_BYTES;
  }
  return messages;
}

/**
 * Explains every message in pasted hex: what `x25am decode` prints. Messages are told apart by blank lines, by offsets
 * that begin again, by XOT headers, or by standing one to a line.
 *
 * @throws An `X25Error` if the text is not hex, as `parseHex` does.
 */
export function explainHex(text: string, options: ExplainOptions = {}): Explanation[] {
  const { layer } = options;
  return parseHexBlocks(text)
    .flatMap((block) => messagesOf(block, options))
    .flatMap((bytes) => {
      if (layer === 'frame' || layer === 'packet') return [explain(bytes, options)];
      // An XOT packet that carries IP must not be taken for a captured one.
      const stream = (looksLikeXot(bytes, 0) ? bytes : tcpPayload(bytes)) ?? (layer ? bytes : undefined);
      return stream
        ? splitXot(stream).map((each) => explain(each, { ...options, layer: 'xot' }))
        : [explain(bytes, options)];
    });
}
