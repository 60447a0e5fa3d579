import { expect } from 'vitest';
import { ScfError, type ScfOptions } from 'x25am';
import { Peer, type RigOptions, rig } from '../harness';

/** The three attributes that ADD SU needs. */
export const PTP = 'PROTOCOL PTP, DEVTYPE (9,0), RECSIZE 256';

/** The harness's line `$L` with `$L.#A`, stopped unless `start` is set, and an empty stopped line `$M`. */
export async function scfRig(options: RigOptions = {}) {
  const base = await rig({ start: false, ...options });
  const { am, clock } = base;
  const other = new Peer();
  am.addLine('$M', { transport: other });
  const scf = (text: string | Uint8Array, more?: ScfOptions) => clock.run(am.scf(text, more));
  /** All that SCF can change. */
  const snapshot = () => am.scf('INFO DEVICE *, SUB ALL, DETAIL; STATUS LINE *, SUB ALL, DETAIL');
  /** The error of a text whose first command that does anything must fail, and change nothing. */
  const refusal = async (text: string, more?: ScfOptions) => {
    const before = await snapshot();
    const error = await scf(text, more).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(ScfError);
    expect(await snapshot()).toBe(before);
    return error as ScfError;
  };
  /** One object's display with DETAIL, by label. */
  const shown = async (command: string) => rows(await scf(`${command}, DETAIL`));
  const states = (...names: string[]) => names.map((name) => am.status(name).state).join(' ');
  return { ...base, other, scf, snapshot, refusal, shown, states };
}

export function rows(display: string): Record<string, string> {
  const cells = display.split('\n').map((line) => line.replace(/^[ *]+/, '').split(/ {2,}/));
  return Object.fromEntries(cells.filter((row) => row.length > 1).map(([label, ...rest]) => [label, rest.join(' ')]));
}
