import type { AddressFields } from './packet-types';

/** A call's addresses, to route by. In the TOA/NPI format, two digits describe each before it begins. */
export function routingAddresses({ a, called = '', calling = '' }: AddressFields): { called: string; calling: string } {
  const start = a ? 2 : 0;
  return { called: called.slice(start), calling: calling.slice(start) };
}
