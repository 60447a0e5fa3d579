import { describe, expect, test } from 'vitest';
import {
  block,
  bytes,
  data,
  errorOf,
  failureOf,
  hex,
  INCOMING,
  incoming,
  outgoing,
  part,
  rig,
  rr,
  tidy,
  watch,
} from '../harness';

const PLAIN = 2;
const PASS = 0x4002;
const ADDRESSES = '45 31 10 52 04 70';
const FAST_SELECT = '01 80';

/** `$L.#A` in mode 2, brought to one of the manual's states. The line has EXTFORMAT unless `line` says otherwise. */
async function inState(state, { mode = PLAIN, facilities = '', line = {}, su = {} } = {}) {
  const t = await rig({ line: { extformat: true, ...line }, su });
  const file = await t.open(mode);
  const write = (buffer) => t.am.write(file, bytes(buffer));
  const ask = async (buffer) => hex((await t.am.writeread(file, bytes(buffer), 300)).buffer);
  const field = `${hex(Uint8Array.of(bytes(facilities).length))} ${facilities}`;
  if (state === 'calling') await write(`0B 00 ${mode === PASS ? ADDRESSES : ''} ${field}`);
  else if (state === 'called') await Promise.all([t.read(file), t.receive(incoming(facilities))]);
  else if (state !== 'ready') await t.call(file, line.l3mod === 128 ? '20 01 0F' : undefined);
  const last = { interrupt: '23 00 FF', resetting: '1B 00', clearing: '13 00' }[state];
  if (last) watch(write(last));
  await t.receive();
  t.peer.take();
  return { ...t, file, write, ask, next: (count?) => t.read(file, count) };
}

describe('M2-1 M2-2 M2-3 M2-6 M2-13 M2-14 M2-15 PG-12 PG-13: buffers that are written', () => {
  const FAST = { facilities: FAST_SELECT };
  test.each([
    [
      'M2-23',
      'ready',
      { mode: PASS },
      `0B 00 ${ADDRESSES} 02 01 01 C0 00 00 00`,
      `10 01 0B ${ADDRESSES} 02 01 01 C0 00 00 00`,
    ],
    ['M2-23', 'ready', { mode: PASS }, '0B 04 12 99 70 00', '50 01 0B 12 99 70 00'],
    ['M2-24', 'ready', {}, '0B 00 02 01 01 C0 00 00 00', `10 01 0B ${ADDRESSES} 02 01 01 C0 00 00 00`],
    ['M2-24', 'ready', {}, '0B 04 00', `50 01 0B ${ADDRESSES} 00`],
    ['M2-25', 'called', { mode: PASS }, `0F 00 ${ADDRESSES} 00`, `10 01 0F ${ADDRESSES} 00`],
    ['M2-26 M2-12', 'called', {}, '0F 00 03 43 02 02', '10 01 0F 00 03 43 02 02'],
    ['M2-26', 'called', {}, '0F 04 00', '50 01 0F 00 00'],
    ['M2-26 M2-17', 'called', FAST, '0F 00 00 4F 4B', '10 01 0F 00 00 4F 4B'],
    ['M2-27', 'open', {}, '13 00 00 F1', '10 01 13 00 F1'],
    ['M2-27 M2-17', 'called', FAST, '13 00 00 F1 00 4E 4F', '10 01 13 00 F1 00 00 4E 4F'],
    [
      'M2-28',
      'called',
      { ...FAST, mode: PASS },
      `13 00 00 F1 ${ADDRESSES} 00 4E 4F`,
      `10 01 13 00 F1 ${ADDRESSES} 00 4E 4F`,
    ],
    ['M2-28', 'open', { mode: PASS }, '13 00 00 F1', '10 01 13 00 F1'],
    ['M2-30', 'open', {}, '1B 00 00 FA', '10 01 1B 00 FA'],
    ['M2-31', 'open', {}, '23 00 FF', '10 01 23 FF'],
    ['PG-15', 'ready', {}, '0B 00', `10 01 0B ${ADDRESSES} 00`],
    ['PG-15', 'ready', { mode: PASS }, '0B 00', '10 01 0B 00 00'],
    ['PG-15', 'called', {}, '0F 03', '10 01 0F 00 00'],
    ['PG-15', 'open', {}, '13 07', '10 01 13 00 00'],
    ['PG-15', 'open', {}, '13 00 00', '10 01 13 00 00'],
    ['PG-15', 'open', {}, '1B 07', '10 01 1B 00 00'],
  ])('%s: when %s, with %j, %s', async (_, state, options, buffer, packet) => {
    const { write, sent, receive } = await inState(state, options);
    const written = write(buffer);
    await sent(packet);
    if (buffer.startsWith('13')) await receive('10 01 17');
    expect((await written).count).toBe(bytes(buffer).length);
  });

  test.each([
    [8, '00 02 41 42', '90 01 A4 41 42'],
    [8, `00 05 ${part(0, 128)}`, `50 01 B4 ${part(0, 128)}`],
    [128, '00 02 41 42', 'A0 01 04 0A 41 42'],
  ])('M2-21 PTP-33: Data with P(S)=2 and P(R)=5, in modulo %i (%#)', async (l3mod, buffer, packet) => {
    const { write, next, receive, peer } = await inState('open', { line: { l3mod, l3window: 7 } });
    for (let ps = 0; ps < 5; ps++) {
      await receive(l3mod === 8 ? data(ps, 0, 0, '') : `20 01 0${2 * ps} 00`);
      await next();
    }
    for (const each of ['00 00', '00 00', buffer]) await write(each);
    await receive();
    expect(peer.take().at(-1)).toBe(tidy(packet));
  });
});

describe('M2-3 M2-5 M2-14 M2-15 PG-12 PG-13: buffers that are read', () => {
  const PASSING = { mode: PASS };
  const FAST = { facilities: FAST_SELECT };
  test.each([
    ['M2-21', 'open', {}, 'D0 01 10 41', '00 07 41'],
    ['M2-22', 'open', {}, '10 01 01', '01 00'],
    ['M2-22', 'open', {}, '10 01 05', '05 00'],
    ['M2-22', 'open', { line: { l3mod: 128 } }, '20 01 05 00', '05 00'],
    ['M2-23', 'ready', PASSING, incoming('43 02 02', 'C0 00'), '0B 00 54 20 47 31 10 50 03 43 02 02 C0 00'],
    ['M2-24', 'ready', {}, incoming('43 02 02', 'C0 00'), '0B 00 03 43 02 02 C0 00'],
    ['M2-24', 'ready', {}, '50 01 0B 44 20 47 31 10 00', '0B 04 00'],
    ['M2-25', 'calling', PASSING, `10 01 0F ${ADDRESSES} 00`, `0F 00 ${ADDRESSES} 00`],
    ['M2-26', 'calling', {}, `50 01 0F ${ADDRESSES} 03 43 02 02`, '0F 04 03 43 02 02'],
    ['M2-26 M2-19', 'calling', FAST, '10 01 0F 00 00 4F 4B', '0F 00 00 4F 4B'],
    ['M2-27', 'open', {}, '10 01 13 01 00', '13 00 01 00'],
    ['M2-27', 'calling', FAST, `10 01 13 00 F1 ${ADDRESSES} 00 4E 4F`, '13 00 00 F1 00 4E 4F'],
    [
      'M2-28',
      'calling',
      { ...FAST, ...PASSING },
      `10 01 13 00 F1 ${ADDRESSES} 00 4E 4F`,
      `13 00 00 F1 ${ADDRESSES} 00 4E 4F`,
    ],
    ['M2-29', 'clearing', {}, '10 01 17', '17 00'],
    ['M2-29', 'clearing', PASSING, `10 01 17 ${ADDRESSES} 00`, `17 00 ${ADDRESSES} 00`],
    ['M2-29', 'clearing', {}, `10 01 17 ${ADDRESSES} 00`, '17 00 00'],
    ['M2-29', 'clearing', { line: { extformat: false } }, `10 01 17 ${ADDRESSES} 00`, '17 00'],
    ['M2-30', 'open', {}, '10 01 1B 03 FA', '1B 00 03 FA'],
    ['M2-31', 'open', {}, '10 01 23 FF', '23 00 FF'],
    ['M2-32', 'resetting', {}, '10 01 1F', '1F 00'],
    ['M2-33', 'interrupt', {}, '10 01 27', '27 00'],
    ['M2-34', 'open', {}, '10 00 F1 26 10 01', 'F1 00 26 10 01'],
    ['M2-35', 'open', {}, '10 00 FB 07 00', 'FB 00 07 00'],
    ['M2-36', 'open', {}, '10 00 FF', 'FF 00'],
    ['PG-15', 'calling', {}, '10 01 0F', '0F 00'],
    ['PG-15', 'calling', {}, '10 01 0F 00', '0F 00'],
    ['PG-15', 'open', {}, '10 01 13 01', '13 00 01'],
    ['PG-15', 'open', {}, '10 01 1B 03', '1B 00 03'],
  ])('%s: when %s, with %j, %s', async (_, state, options, packet, buffer) => {
    const { am, file, receive } = await inState(state, options);
    const read = watch(am.read(file, 130));
    await receive(packet);
    expect(read.value).toMatchObject({ error: 0, buffer: bytes(buffer), count: bytes(buffer).length });
  });

  test('PG-7: a packet of any type is cut to the read count', async () => {
    const { am, file, receive } = await inState('ready');
    const read = am.read(file, 4);
    await receive(incoming('', 'C0 01 02'));
    expect(await read).toMatchObject({ error: 0, buffer: bytes('0B 00 00 C0'), dropped: 2 });
  });
});

describe('answers', () => {
  const [RESTART, RESET, CLEAR] = [
    ['10 00 FB 07 00', 'fb 00 07 00'],
    ['10 01 1B 05 01', '1b 00 05 01'],
    ['10 01 13 01 02', '13 00 01 02'],
  ];
  test.each(
    [
      [
        'open',
        '00 00 41',
        [[rr(1), '01 00'], ['10 01 25', '05 00'], [data(0, 1, 0, '58'), '00 00 58'], RESTART, RESET, CLEAR],
      ],
      ['open', '23 00 FF', [['10 01 27', '27 00'], RESTART, RESET, CLEAR]],
      ['open', '1B 00', [['10 01 1F', '1f 00'], RESTART, RESET, CLEAR]],
      ['open', '13 00', [['10 01 17', '17 00'], RESTART, CLEAR]],
      ['ready', '0B 00', [['10 01 0F', '0f 00'], RESTART, CLEAR]],
    ].flatMap(([state, buffer, answers]) => answers.map((answer) => [buffer, ...answer, state])),
  )(
    'M2-7 M2-8 M2-9 PTP-9 PTP-10 PTP-15: a WRITEREAD of %s that meets %s reads %s',
    async (buffer, packet, read, state) => {
      const { ask, receive } = await inState(state);
      const answer = watch(ask(buffer));
      await receive();
      expect(answer.state).toBe('pending');
      await receive(packet);
      expect(answer.value).toBe(read);
    },
  );

  test.each([
    ['ready', '0B 00'],
    ['open', '1B 00'],
    ['open', '13 00'],
  ])('when %s, a WRITEREAD of %s that is never answered gives 140', async (state, buffer) => {
    const { ask, clock } = await inState(state);
    expect(await clock.run(errorOf(ask(buffer)))).toBe(140);
  });

  test('PTP-12 PTP-13: a READ takes a call, which exists only once a Call Accepted is written', async () => {
    const { next, write, receive, sent, get, file } = await inState('ready');
    await receive(INCOMING, '10 01 17');
    await sent('10 01 13 00 81');
    const call = next();
    await receive(INCOMING);
    expect([await call, await get(file, 1)]).toEqual(['0b 00 00', '33 31 31 30 35']);
    expect(await errorOf(write('00 00 41'))).toBe(160);
    await sent();
    await write('0F 00');
    await write('00 00 42');
    await sent('10 01 0F 00 00', data(0, 0, 0, '42'));
  });

  test('PTP-16 PG-6 PG-5: a WRITE of a Clear passes blocked data, and completes on the confirmation', async () => {
    const { write, receive, sent } = await inState('open', { line: { l3window: 1 } });
    const [, blocked, clear] = ['00 00 41', '00 00 42', '13 00'].map((buffer) => watch(write(buffer)));
    await sent(data(0, 0, 0, '41'), '10 01 13 00 00');
    expect([blocked.error?.error, clear.state]).toEqual([140, 'pending']);
    await receive('10 01 17');
    expect(clear.state).toBe('done');
  });

  test('PG-6 PG-5: a Reset passes blocked data, and empties both queues', async () => {
    const { write, next, receive, sent } = await inState('open', { line: { l3window: 1 } });
    await receive(data(0, 0, 0, '58'));
    const [, blocked] = ['00 00 41', '00 00 42', '1B 00'].map((buffer) => watch(write(buffer)));
    await sent(data(0, 0, 0, '41'), '10 01 1B 00 00');
    await receive('10 01 1F', data(0, 0, 0, '59'));
    expect([blocked.error?.error, await next()]).toEqual([122, '00 00 59']);
  });

  test('PG-10 PTP-17: Reset, Clear and Restart are confirmed with no read', async () => {
    const { receive, sent } = await inState('open');
    await receive('10 01 1B 00 00', '10 01 13 00 00', '10 00 FB 07 00');
    await sent('10 01 1F', '10 01 17', '10 00 FF');
  });

  test('PG-5: a clear is reported once, and then a READ waits for the next call', async () => {
    const { next, hangUp, receive } = await inState('open');
    await hangUp();
    expect(await next()).toBe('13 00 00 00');
    const call = next();
    await receive(INCOMING);
    expect(await call).toBe('0b 00 00');
  });

  test('PTP-26 PG-11: packets other than Data and Interrupt go to the first read, or nowhere', async () => {
    const { write, next, receive } = await inState('calling');
    await receive('10 01 0F', rr(0), '10 00 F1 26');
    await write('23 00 FF');
    await receive('10 01 27');
    const reads = [next(), next()];
    await receive('10 01 05', data(0, 0, 0, '58'));
    expect(await Promise.all(reads)).toEqual(['05 00', '00 00 58']);
  });

  test('PG-11 M2-10: an answer that a CONTROL waits for goes to it alone', async () => {
    const { next, call, receive, file, answer, hangUp } = await inState('ready');
    for (const connect of [call, answer]) {
      const read = next();
      await connect(file);
      await receive(data(0, 0, 0, '58'));
      expect(await read).toBe('00 00 58');
      await Promise.all([next(), hangUp()]);
    }
  });

  test('PG-11: Diagnostic and Restart go to every mode 2 read of the line that is not idle', async () => {
    const { am, receive, read } = await rig({ line: { pvcrange: [1, 2], svcrange: [3, 3] }, pvc: true });
    am.addSubdevice('$L.#B', { protocol: 'PTP', pvc: 2 });
    am.addSubdevice('$L.#IDLE', { protocol: 'PTP' });
    const files = await Promise.all(['$L.#A', '$L.#B', '$L.#IDLE'].map((name) => am.open(name)));
    for (const file of files) await am.setmode(file, 31, 2);
    const idle = watch(read(files.pop()));
    for (const [packet, buffer] of [
      ['10 00 F1 26', 'f1 00 26'],
      ['10 00 FB 07 00', 'fb 00 07 00'],
    ]) {
      const reads = files.map((file) => read(file));
      await receive(packet);
      expect(await Promise.all(reads)).toEqual([buffer, buffer]);
    }
    expect(idle.state).toBe('pending');
  });
});

describe('states', () => {
  const BUFFERS = {
    call: '0B 00',
    accept: '0F 00',
    data: '00 00',
    interrupt: '23 00 FF',
    clear: '13 00',
    reset: '1B 00',
  };
  const ALLOWED = {
    ready: ['call'],
    calling: ['clear'],
    called: ['accept', 'clear'],
    open: ['data', 'interrupt', 'clear', 'reset'],
    interrupt: ['data', 'clear', 'reset'],
    clearing: [],
    resetting: ['clear', 'reset'],
  };

  test.each(Object.entries(ALLOWED))('M2-37 M2-38 PG-18 PG-9: %s allows only %j', async (state, allowed) => {
    for (const [name, buffer] of Object.entries(BUFFERS)) {
      const { am, write, receive, peer } = await inState(state);
      const before = am.status('$L.#A');
      const written = watch(write(buffer));
      await receive();
      const types = peer.take().map((packet) => packet.slice(6, 8));
      const isAllowed = allowed.includes(name);
      expect([written.error?.error, types], name).toEqual(
        isAllowed ? [undefined, [tidy(buffer).slice(0, 2)]] : [160, []],
      );
      if (!isAllowed)
        expect(am.status('$L.#A')).toEqual({ ...before, ...('lastError' in before && { lastError: 160 }) });
    }
  });

  test('PG-18: the states after a received Reset or Clear pass at once', async () => {
    const { write, receive } = await inState('open');
    await receive('10 01 1B 00 00');
    expect(await errorOf(write('00 00 41'))).toBe(0);
    await receive('10 01 13 00 00');
    expect(await errorOf(write('0B 00'))).toBe(0);
  });

  test('PG-18: a PVC takes no Call, Call Accepted or Clear', async () => {
    const { am, open, sent } = await rig({ pvc: true });
    const file = await open(2);
    const errors = [];
    for (const buffer of Object.values(BUFFERS)) errors.push(await errorOf(am.write(file, bytes(buffer))));
    expect(errors).toEqual([160, 160, 0, 0, 160, 0]);
    await sent('10 01 00', '10 01 23 FF', '10 01 1B 00 00');
  });

  test('a Call Request gives 179 while CONTROL 11 waits', async () => {
    const { am, file, write, sent } = await inState('ready');
    watch(am.control(file, 11));
    expect(await errorOf(write('0B 00'))).toBe(179);
    await sent();
  });
});

describe('invalid buffers', () => {
  test('M2-4 PG-15: a type that can only be read, or no type at all, gives 179', async () => {
    const { am, file, sent, write } = await inState('open');
    for (let type = 0; type < 256; type++) {
      if ([0, 11, 15, 19, 27, 35].includes(type)) continue;
      expect(await errorOf(am.write(file, Uint8Array.of(type, 0))), `type ${type}`).toBe(179);
    }
    expect(await errorOf(write('1B 00 00 00 00'))).toBe(179);
    await write('00 00 41');
    await sent(data(0, 0, 0, '41'));
  });

  /** A facility field of this length, with its length byte. */
  const filler = (length) => hex(Buffer.concat([Uint8Array.of(length, 0xc7, length - 2), Buffer.alloc(length - 2)]));

  test.each([
    ['a facility length past the count', {}, '0B 00 03 01 01', /facility length is 3.* \(at offset 2\)/],
    ['a facility that is cut off', {}, '0B 00 02 42 07', /facility/],
    ['an address past the count', { mode: PASS }, '0B 00 45 31', /address block/],
    ['a digit that is not decimal', { mode: PASS }, '0B 00 02 1A 00', /not decimal \(at offset 3\)/],
    ['17 bytes of user data', {}, `0B 00 00 ${part(0, 17)}`, /17 bytes of user data/],
    ['129 bytes with fast select', {}, `0B 00 02 01 80 ${part(0, 129)}`, /129 bytes of user data/],
    ['110 bytes of facilities', {}, `0B 00 ${filler(110)}`, /allows 109/],
    ['64 bytes of facilities in 1980', { line: { x25v: 1980 } }, `0B 00 ${filler(64)}`, /allows 63/],
    ['a window of 0', {}, '0B 00 03 43 00 00', /window 0/],
  ])('PG-15 PG-17: a Call Request with %s gives 179 and sends nothing', async (_, options, buffer, message) => {
    const { write, sent } = await inState('ready', options);
    expect(await failureOf(write(buffer))).toMatchObject({ error: 179, message: expect.stringMatching(message) });
    await sent();
    expect(await errorOf(write('0B 00'))).toBe(0);
  });

  test.each([
    ['called', {}, '0F 00 05 43 02 02'],
    ['called', {}, '0F 00 00 41'],
    ['called', { mode: PASS }, '0F 00 01 B0 00'],
    ['called', {}, `0F 00 ${filler(110)}`],
    ['called', { facilities: FAST_SELECT }, `0F 00 00 ${part(0, 129)}`],
    ['called', { facilities: FAST_SELECT }, `13 00 00 00 00 ${part(0, 129)}`],
    ['open', {}, '13 00 00 F1 02'],
    ['open', {}, '13 00 00 F1 00 41'],
    ['open', {}, `13 00 00 F1 ${filler(110)}`],
    ['calling', { mode: PASS }, '13 00 00 F1 44 12'],
  ])('M2-11 PG-15 PG-17: an invalid answer (%#) gives 179, and clears with 132', async (state, options, buffer) => {
    const { write, sent } = await inState(state, options);
    expect(await failureOf(write(buffer))).toMatchObject({ error: 179, diagnostic: 132 });
    await sent('10 01 13 00 84');
  });

  test.each([
    [`00 ${part(0, 16)}`, {}],
    [`02 01 80 ${part(0, 128)}`, {}],
    [filler(109), {}],
    [filler(63), { x25v: 1980 }],
  ])('PG-17 M2-17: the longest fields are sent (%#)', async (fields, line) => {
    const { write, sent } = await inState('ready', { line });
    await write(`0B 00 ${fields}`);
    await sent(`10 01 0B ${ADDRESSES} ${fields}`);
  });
});

describe('facilities', () => {
  const su = { negotiate: ['PKTSIZE', 'L3WINDOW'], reversechg: true, cud: 'C1C2' };

  test('PG-16: a Call Request carries only what its buffer has, and its sizes are obeyed', async () => {
    const { am, file, write, receive, sent } = await inState('ready', { su });
    await write('0B 00 06 42 06 06 43 01 01');
    await sent(outgoing('42 06 06 43 01 01', ''));
    await receive('10 01 0F');
    expect((await am.write(file, block('0000', 128))).dropped).toBe(64);
    watch(write('00 00'));
    await sent(data(0, 0, 0, 64));
  });

  test('PG-16 M2-12: a Call Accepted gets the negotiation that it lacks, and its sizes are obeyed', async () => {
    const { am, file, write, peer, receive, sent } = await inState('called', { su, facilities: '42 06 06 43 05 05' });
    await write('0F 00 03 43 03 03');
    await receive();
    expect(peer.take()[0]).toMatch(/^10 01 0f 00 06 (43 03 03 42 06 06|42 06 06 43 03 03)$/);
    for (let count = 0; count < 4; count++) watch(am.write(file, block('0000', 128)));
    await sent(...[0, 1, 2].map((ps) => data(ps, 0, 0, 64)));
  });

  test('PG-12: the remote port goes into the user data where the network wants it there', async () => {
    const { write, sent } = await inState('ready', { line: { netid: 'X25' }, su: { remotenet: 'X25UD' } });
    await write('0B 00 00 C0');
    await sent('10 01 0B 63 31 12 04 70 00 00 C0 00 00 00 45');
  });

  test('M2-18: CONTROL 11 cannot answer a fast select call', async () => {
    const { file, answer } = await inState('ready');
    expect(await answer(file, incoming(FAST_SELECT, part(0, 128)))).toBe('10 01 13 00 81');
  });

  test.each([true, false])('M2-18 M2-20: a READ can, if EXTFORMAT is on (%s)', async (extformat) => {
    const { next, receive, sent } = await inState('ready', { line: { extformat } });
    const call = watch(next());
    await receive(incoming(FAST_SELECT, part(0, 128)));
    expect(call.value).toBe(extformat ? `0b 00 02 01 80 ${part(0, 128)}` : undefined);
    await sent(...(extformat ? [] : ['10 01 13 00 81']));
  });

  test('PG-17: with restricted response the answer must be a Clear', async () => {
    const { write, sent } = await inState('called', { facilities: '01 C0' });
    expect(await errorOf(write('0F 00'))).toBe(160);
    watch(write(`13 00 00 00 00 ${part(0, 128)}`));
    await sent(`10 01 13 00 00 00 00 ${part(0, 128)}`);
  });

  test('M2-19: Call Connected may carry no data after an ordinary call', async () => {
    const { next, receive, sent } = await inState('calling');
    const answer = errorOf(next());
    await receive('10 01 0F 00 00 4F 4B');
    await sent('10 01 13 00 27');
    expect(await answer).toBe(140);
  });
});
