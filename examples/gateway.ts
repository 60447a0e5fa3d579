/**
 * A gateway between a LAPB line and XOT. The line is on a TCP port, as a terminal server or an emulator offers it.
 *
 *   npx tsx examples/gateway.ts LINE_HOST:PORT PREFIX GATEWAY_HOST:PORT [LISTEN_PORT]
 *
 * Calls to addresses that begin with PREFIX go down the line, and all others to the XOT gateway.
 */
import { connect } from 'node:net';
import { Network } from 'x25am';
import { duplexTransport, XotTransport } from 'x25am/node';
import { hostAndPort, usage } from './arguments';

const [lineAt, prefix, gatewayAt, listenPort = '1998'] = process.argv.slice(2);
if (!lineAt || !prefix || !gatewayAt) usage('gateway.ts LINE_HOST:PORT PREFIX GATEWAY_HOST:PORT [LISTEN_PORT]');

const lineEnd = hostAndPort(lineAt);
const line = duplexTransport(() => connect(lineEnd));
const xot = new XotTransport({ gateway: hostAndPort(gatewayAt), listen: { port: Number(listenPort) } });
xot.on('refused', ({ message }) => console.error(message));
xot.on('lost', ({ message }) => console.error(message));

// The network is the DCE on the line. It joins the two legs of each call, whatever their sizes.
const network = new Network();
await Promise.all([network.connect(line, { prefix }), network.connect(xot, { prefix: '' })]);
process.once('SIGINT', () => network.stop());
console.log(`The line is up, and takes XOT calls on 127.0.0.1:${xot.address().port} (Ctrl-C stops it)`);
