/** Calls the echo service of the server that the page came from, over WebSocket. */
import { Line, WebSocketTransport } from 'x25am';

function element<Name extends keyof HTMLElementTagNameMap>(name: Name): HTMLElementTagNameMap[Name] {
  const found = document.querySelector(name);
  if (!found) throw new Error(`the page has no <${name}>`);
  return found;
}

function report(error: Error): void {
  element('p').textContent = error.message;
}

async function converse(line: Line): Promise<void> {
  await line.start();
  const circuit = await line.call('3120');
  element('p').textContent = `Connected to 3120 on channel ${circuit.channel}`;
  element('button').disabled = false;
  element('form').addEventListener('submit', (event) => {
    event.preventDefault();
    circuit.send(new TextEncoder().encode(element('input').value)).catch(report);
    element('form').reset();
  });
  for await (const { data } of circuit) {
    element('ol').appendChild(document.createElement('li')).textContent = new TextDecoder().decode(data);
  }
  element('p').textContent = 'The call has been cleared';
}

const line = new Line({ transport: new WebSocketTransport(`ws://${location.host}/`), address: '3110' });
await converse(line).catch(report);
element('button').disabled = true;
await line.stop();
