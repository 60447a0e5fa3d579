import { it } from 'vitest';
import { Line } from 'x25am';
import { ScriptedPeer, VirtualClock } from 'x25am/testing';

it('sends nothing that was meant for a carrier which has gone, although the next is there already', async () => {
  const clock = new VirtualClock();
  const peer = new ScriptedPeer({ handshake: false });
  const state = { sink: undefined, finishSend: undefined, isSlow: false };
  const transport = {
    carries: 'packets',
    open: (sink) => {
      state.sink = sink;
      return peer.transport.open(sink);
    },
    send: (packet) => {
      peer.transport.send(packet);
      return state.isSlow ? new Promise((resolve) => Object.assign(state, { finishSend: resolve })) : undefined;
    },
    close: () => peer.transport.close(),
  };
  const line = new Line({ transport, clock, pvcs: [1], svcChannels: [2, 3] });
  const started = line.start();
  await peer.expect('10 00 FB 00 00');
  peer.send('10 00 FF');
  await clock.run(started);

  state.isSlow = true;
  await line.pvc(1).send(Buffer.from('A'));
  await line.pvc(1).send(Buffer.from('B'));
  await peer.expect('10 01 00 41');
  state.isSlow = false;
  state.finishSend();
  state.sink.down();
  state.sink.up();
  await peer.expect('10 00 FB 00 00');
  await clock.run(line.stop());
});
