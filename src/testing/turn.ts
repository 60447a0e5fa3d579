/**
 * One turn of the event loop, after which every promise chain that could finish has finished. A message to oneself
 * is the only way to get one that browsers and Node share, that has no minimum delay, and that fake timers leave alone.
 */

/** Node's ports keep the process alive unless told otherwise. A browser's have neither method. */
type Port = MessagePort & { ref?(): void; unref?(): void };

let channel: { readonly listener: Port; readonly sender: Port } | undefined;
let waiting: (() => void)[] = [];

function onMessage(): void {
  const woken = waiting;
  waiting = [];
  channel?.listener.unref?.();
  for (const wake of woken) wake();
}

function requestTurn(): void {
  // jsdom has no MessageChannel.
  if (!channel && typeof MessageChannel === 'undefined') {
    setTimeout(onMessage, 0);
    return;
  }
  if (!channel) {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = onMessage;
    channel = { listener: port1, sender: port2 };
  }
  channel.listener.ref?.();
  channel.sender.postMessage(0);
}

export function nextTurn(): Promise<void> {
  return new Promise((resolve) => {
    if (waiting.push(resolve) === 1) requestTurn();
  });
}
