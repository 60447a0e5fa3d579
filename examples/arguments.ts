/** The command lines of the examples that run as servers. */
export function usage(synopsis: string): never {
  console.error(`Usage: npx tsx examples/${synopsis}`);
  process.exit(2);
}

export function hostAndPort(text: string): { host: string; port: number } {
  const [, host, port] = /^\[?(.+?)\]?:(\d+)$/.exec(text) ?? [];
  if (host) return { host, port: Number(port) };
  console.error(`Expected HOST:PORT, got ${JSON.stringify(text)}`);
  process.exit(2);
}
