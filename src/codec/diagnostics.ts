/**
 * The cause and diagnostic codes that the library itself sends (X.25 annex E, and ISO 8208 from 144 up). They are enums
 * because the build then writes their numbers in place, and keeps the names out of users' bundles.
 */

export enum CLEAR_CAUSE {
  dteOriginated = 0x00,
  numberBusy = 0x01,
  invalidFacilityRequest = 0x03,
  networkCongestion = 0x05,
  outOfOrder = 0x09,
  accessBarred = 0x0b,
  notObtainable = 0x0d,
  remoteProcedureError = 0x11,
  localProcedureError = 0x13,
}

export enum RESET_CAUSE {
  dteOriginated = 0x00,
  outOfOrder = 0x01,
  remoteProcedureError = 0x03,
  localProcedureError = 0x05,
  remoteDteOperational = 0x09,
  networkOperational = 0x0f,
}

export enum RESTART_CAUSE {
  dteOriginated = 0x00,
  localProcedureError = 0x01,
  networkOperational = 0x07,
}

export enum DIAGNOSTIC {
  none = 0,
  invalidPs = 1,
  invalidPr = 2,
  invalidInR1 = 17,
  invalidInP1 = 20,
  invalidInP2 = 21,
  invalidInP3 = 22,
  invalidInP4 = 23,
  invalidInP5 = 24,
  invalidInD1 = 27,
  invalidInD2 = 28,
  invalidInD3 = 29,
  notAllowed = 32,
  unidentifiable = 33,
  oneWayChannel = 34,
  invalidOnPvc = 35,
  unassignedChannel = 36,
  rejectNotSubscribed = 37,
  tooShort = 38,
  tooLong = 39,
  invalidGfi = 40,
  restartOnChannel = 41,
  conflictsWithFacility = 42,
  unauthorisedInterruptConfirmation = 43,
  unauthorisedInterrupt = 44,
  timeExpired = 48,
  callTimeExpired = 49,
  clearTimeExpired = 50,
  resetTimeExpired = 51,
  restartTimeExpired = 52,
  callSetupProblem = 64,
  facilityParameterNotAllowed = 66,
  invalidCalledAddress = 67,
  noChannel = 71,
  callCollision = 72,
  duplicateFacility = 73,
  inconsistentQ = 83,
  routingProblem = 119,
  temporaryRoutingProblem = 120,
  interruptTimeExpired = 145,
  dataTimeExpired = 146,
  dteNotOperational = 162,
  normalDisconnection = 241,
  abnormalDisconnection = 242,
}
