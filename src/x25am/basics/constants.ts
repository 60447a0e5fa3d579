/** Names for the manual's numbers. The numbers themselves work everywhere that the names do. */

/** Operations of `control`. */
export const CONTROL = {
  /** Waits for an Incoming Call and accepts it. */
  WAIT_FOR_CALL: 11,
  /** PTP clears the call. ITI invites the PAD to clear it. */
  DISCONNECT: 12,
  /** Sends a Call Request and waits for the answer. */
  CALL: 17,
} as const;

/** Functions of `setmode`. Those below 28, and 38, are ITI's. */
export const SETMODE = {
  SPACING: 6,
  AUTO_LINE_FEED: 7,
  TERMINAL_MODE: 8,
  INTERRUPT_CHARACTERS: 9,
  PARITY_CHECK: 10,
  BREAK_OWNER: 11,
  BREAK_ACCESS: 12,
  ECHO: 20,
  LINE_SPEED: 22,
  PARITY: 24,
  SPACING_ORDER: 27,
  /** Undoes every SETMODE and SETPARAM. */
  RESTORE: 28,
  /** 0: this open's nowait requests complete as issued. 1: as they finish. */
  COMPLETION_ORDER: 30,
  /** The PTP mode, 0 to 3, with `SETMODE_BITS.PASS_THROUGH` and `SETMODE_BITS.FIRST_PACKET_SIZE`. */
  DATA_MODE: 31,
  /** Charging, port, negotiation and throughput classes. */
  CALL_SETUP: 32,
  LINE_TERMINATOR: 38,
} as const;

/** Bits in the parameters of SETMODE 31 and 32. */
export const SETMODE_BITS = {
  /** 31, param1: param2 is the size of each write's first packet. */
  FIRST_PACKET_SIZE: 0x8000,
  /** 31, param1: mode 2 buffers hold the address block. */
  PASS_THROUGH: 0x4000,
  /** 32, param1, whose low byte is the port. */
  ACCEPT_CHARGES: 0x8000,
  REVERSE_CHARGES: 0x4000,
  PRIORITY: 0x2000,
  /** 32, first word of the last params: about the last call accepted. */
  WAS_REVERSE_CHARGED: 0x1000,
  WAS_PRIORITY: 0x0800,
  /** 32, param2, whose low byte holds the incoming and outgoing throughput classes. */
  NEGOTIATE_WINDOW: 0x8000,
  NEGOTIATE_PACKET_SIZE: 0x4000,
  NEGOTIATE_THROUGHPUT: 0x2000,
} as const;

/** Functions of `setparam`. 3, 6 and 22 are ITI's. */
export const SETPARAM = {
  /** What CONTROL 17 calls, in ASCII digits. An incoming call replaces it with the caller's address. */
  REMOTE_ADDRESS: 1,
  /** Cause and diagnostic of the latest Clear. A diagnostic that is set goes out with CONTROL 12. */
  CLEAR_CODES: 2,
  BREAK: 3,
  /** Cause and diagnostic of the latest Reset. */
  RESET_CODES: 4,
  /** Fetch only: cause and diagnostic of the line's latest Restart. */
  RESTART_CODES: 5,
  PAGE_ERRORS: 6,
  CUG: 7,
  /** The first 1 to 4 bytes of the call user data. */
  PROTOCOL_ID: 8,
  /** Fetch only: four words, of which the first is a `DISCONNECT_REASON`. */
  DISCONNECT_REASON: 9,
  /** Fetch only: 64-byte segments sent and received since the first open. */
  SEGMENT_COUNTS: 21,
  PAGE_TIMER: 22,
  /** One word: the subaddress that incoming calls must name. */
  PORT: 23,
  LOCAL_NSAP: 29,
  REMOTE_NSAP: 30,
  LOCAL_NSAP_TYPE: 31,
  REMOTE_NSAP_TYPE: 32,
  CUG_TYPE: 33,
  BILATERAL_CUG: 34,
  RPOA: 35,
  TRANSIT_DELAY: 36,
  DTE_FACILITIES: 37,
  ORIGINAL_ADDRESS: 38,
  REDIRECTION_REASON: 39,
  ADDRESS_CHANGE_REASON: 40,
  /** Of the next call placed. An incoming call that has any replaces it. */
  CALL_USER_DATA: 41,
} as const;

/** Why a subdevice has no call: word 0 of SETPARAM 9, and `reason` on a `GuardianError`. */
export const DISCONNECT_REASON = {
  NEVER_CONNECTED: 0,
  CONNECTED: 1,
  CONTROL_12: 2,
  CLOSED: 3,
  PROCESSOR_DOWN: 4,
  ABORTED: 5,
  STOPPED: 6,
  CLEAR_SENT: 7,
  CLEAR_RECEIVED: 8,
  PACKET_TOO_LONG: 9,
  INVALID_PACKET: 10,
  RESTART: 11,
  INTERNAL_ERROR: 12,
  INVALID_CALL: 13,
  LINK_FAILED: 14,
} as const;

/** Word 2 of SETPARAM 9, and `linkState` in a line's status. */
export const LINK_STATE = { DOWN: 1, NOT_READY: 2, READY: 3 } as const;

/** Diagnostic codes that X25AM sends. Those below 128 are X.25's, 162 is ISO 8208's, and the rest are its own. */
export const X25AM_DIAGNOSTIC = {
  NONE: 0,
  INVALID_PS: 1,
  INVALID_PR: 2,
  INVALID_IN_R1: 17,
  INVALID_IN_R2: 18,
  INVALID_IN_R3: 19,
  INVALID_IN_P1: 20,
  INVALID_IN_P2: 21,
  INVALID_IN_P3: 22,
  INVALID_IN_P4: 23,
  INVALID_IN_P5: 24,
  INVALID_IN_D1: 27,
  INVALID_IN_D2: 28,
  INVALID_IN_D3: 29,
  UNKNOWN_PACKET: 33,
  CALL_BARRED: 34,
  INVALID_ON_PVC: 35,
  REJECT_NOT_SUBSCRIBED: 37,
  TOO_SHORT: 38,
  TOO_LONG: 39,
  INVALID_FORMAT: 40,
  RESTART_ON_CHANNEL: 41,
  CONFLICTS_WITH_FACILITY: 42,
  UNEXPECTED_INTERRUPT_CONFIRMATION: 43,
  UNEXPECTED_INTERRUPT: 44,
  CALL_TIMEOUT: 49,
  RESET_TIMEOUT: 51,
  INVALID_FACILITY_VALUE: 66,
  INVALID_CALLED_ADDRESS: 67,
  INVALID_CALLING_ADDRESS: 68,
  INVALID_FACILITY_LENGTH: 69,
  DUPLICATE_FACILITY: 73,
  NO_BUFFERS: 128,
  NO_SUBDEVICE: 129,
  PROCESSOR_SWITCH: 130,
  INVALID_BUFFER: 132,
  STOPPING: 162,
  STATE_TABLE_ERROR: 192,
  HANDLER_DOWN: 254,
  LINK_IDLE: 255,
} as const;

/** Numbers of operator events, as the `event` event gives them. */
export const X25AM_EVENT = {
  SU_CLR_IND: 91,
  SU_CLR_REQ: 92,
  LINE_SUSPEND: 93,
  LINE_IS_NOT_READY: 94,
  FRMR_OCCURED: 96,
  LCN_ERROR: 109,
  RESTART_FAILED: 114,
  RESET_FAILED: 115,
  CLEAR_FAILED: 116,
  CALL_TIMEOUT: 220,
  SVC_OUT_OF_ORDER: 224,
  PVC_OUT_OF_ORDER: 225,
  LCN_OPERATIONAL: 226,
  NO_MEMORY: 229,
  /** Ours, not the manual's. */
  DATA_DROPPED: 1000,
} as const;

/** Guardian error numbers. A `GuardianError` has the number as `error`, and `X25AM_` and the name as `code`. */
export const GUARDIAN_ERROR = {
  NONE: 0,
  END_OF_FILE: 1,
  NOT_ALLOWED: 2,
  /** A read of `$RECEIVE` brought a system message. It comes in the completion, and is not thrown. */
  SYSTEM_MESSAGE: 6 as number,
  ALREADY_EXISTS: 10,
  NO_SUCH_FILE: 11,
  IN_USE: 12,
  BAD_NAME: 13,
  NO_SUCH_DEVICE: 14,
  NOT_OPEN: 16,
  BAD_COUNT: 21,
  BAD_PARAMETER: 22,
  /** A tag, `awaitio` or `cancel` on a file opened without `nowait`. */
  WAITED_FILE: 25,
  NOTHING_OUTSTANDING: 26,
  REQUESTS_OUTSTANDING: 27,
  /** The nowait depth is used up. */
  TOO_MANY_REQUESTS: 28,
  MISSING_PARAMETER: 29,
  NO_BUFFERS: 33,
  TIMED_OUT: 40,
  ACCESS_VIOLATION: 49,
  OPENS_FORBIDDEN: 61,
  /** The line or subdevice is stopped. */
  DEVICE_DOWN: 66,
  NOT_READY: 100,
  BREAK_ACCESS_ONLY: 110,
  BREAK: 111,
  /** The PVC is out of order. */
  RESET_FAILED: 115,
  PARITY: 120,
  OVERRUN: 121,
  /** The circuit was reset, and data may be lost. The call goes on. */
  RESET: 122,
  /** There is no call: it was refused, cleared, timed out, or lost with the link. */
  DISCONNECTED: 140,
  /** The state of the call does not allow the request. */
  WRONG_STATE: 160,
  LINE_BUSY: 164,
  NO_RESPONSE: 171,
  BAD_REPLY: 172,
  TOO_MANY_NAKS: 173,
  /** A malformed buffer, or another CONTROL is pending. */
  BAD_BUFFER: 179,
  TERMINAL_RESET: 191,
  INVALID_VALUE: 590,
} as const;

/** The name of `value` in one of the tables above. */
export function nameIn<Name extends string>(table: Readonly<Record<Name, number>>, value: number): Name | undefined {
  for (const name in table) if (table[name] === value) return name;
  return undefined;
}
