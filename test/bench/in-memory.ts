/** Figures with no baseline: the codec, LAPB, and the size of a bundle. */
import { equal } from 'node:assert/strict';
import { bundledBytes } from '../support/bundle';
import { memoryLines, stream, throughLine } from './ends';
import { decodePacket, encodePacket, KB, medians, perSecond, reportFigure } from './measure';

const PACKETS = 70_000;

async function codec() {
  const bytes = Buffer.concat([Buffer.of(0x10, 0x01, 0x22), Buffer.alloc(128, 0x55)]);
  const packet = decodePacket(bytes);
  const rate = (lengthOfOne, expected) => () =>
    perSecond(PACKETS, () => {
      let total = 0;
      for (let i = 0; i < PACKETS; i++) total += lengthOfOne();
      equal(total, PACKETS * expected);
    });
  const [decoding, encoding] = await medians([
    rate(() => decodePacket(bytes).userData.length, 128),
    rate(() => encodePacket(packet).length, 131),
  ]);
  reportFigure('decodePacket, 128 bytes of data', decoding, 'packets/s');
  reportFigure('encodePacket, 128 bytes of data', encoding, 'packets/s');
}

async function lapb() {
  const rig = throughLine(await memoryLines('frames', { window: 7 }));
  const ends = await rig.connect();
  const [rate] = await medians([() => perSecond(PACKETS, () => stream(ends, 128, PACKETS))]);
  reportFigure('Line to Line over LAPB, 128 bytes, window 7', rate, 'packets/s');
  await rig.stop();
}

async function bundles() {
  reportFigure('A bundle of Line', await bundledBytes('Line'), 'bytes gzipped', { atMost: 34 * KB });
  const codecBytes = await bundledBytes('decodePacket, encodePacket');
  reportFigure('A bundle of the packet codec', codecBytes, 'bytes gzipped', { atMost: 6 * KB });
}

export const IN_MEMORY = { codec, lapb, bundles };
