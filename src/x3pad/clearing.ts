import { printable } from '../trace/text';

/** How a call ended. A call that X3PAD cleared by command has neither a cause nor an invitation. */
export interface Clearing {
  readonly cause?: number | undefined;
  readonly diagnostic?: number | undefined;
  readonly invited?: boolean;
  /** For an ending that no Clear packet explains, such as a line going down. */
  readonly explanation?: string | undefined;
}

/** The manual's texts (page 4-8), by clearing cause. */
const INDICATIONS: Readonly<Record<number, string>> = {
  1: 'THAT NUMBER IS BUSY. TRY AGAIN LATER.',
  3: 'A FACILITY WHICH WAS REQUESTED IS NOT AVAILABLE.',
  5: 'THE NETWORK IS BUSY. TRY AGAIN LATER.',
  9: 'THAT NUMBER IS NOT IN SERVICE.',
  11: 'THE NETWORK WILL NOT ALLOW YOU TO CALL THAT NUMBER.',
  13: 'THAT NUMBER IS NOT IN SERVICE.',
  17: 'REMOTE PROCEDURE ERROR.',
  19: 'LOCAL PROCEDURE ERROR.',
  25: 'THAT NUMBER WILL NOT ACCEPT REVERSE-CHARGE CALLS.',
  41: 'THAT NUMBER WILL NOT ACCEPT "FAST SELECT" CALLS.',
};

function indicationOf({ cause, invited }: Clearing): string | undefined {
  if (invited) return "BY THE CALLED PARTY, USING 'INVITATION TO CLEAR'.";
  if (cause === undefined) return undefined;
  return cause === 0 || cause >= 0x80 ? 'BY THE CALLED PARTY.' : INDICATIONS[cause];
}

/** `sentence`, followed by the clear indication if there is one. */
export function withIndication(sentence: string, clearing: Clearing | undefined): string {
  const indication = clearing && indicationOf(clearing);
  return indication ? `${sentence} ${indication}` : sentence;
}

export function describeClearing(clearing: Clearing): string[] {
  const { diagnostic, explanation } = clearing;
  return [
    withIndication('CALL CLEARED.', clearing),
    ...(diagnostic ? [`DIAGNOSTIC OCTET #1 = ${diagnostic}`] : []),
    ...(explanation ? [detailLine(explanation)] : []),
  ];
}

/** Our own words after one of the manual's messages: indented, and harmless to a terminal. */
export function detailLine(text: string): string {
  return `  ${printable(text)}`;
}
