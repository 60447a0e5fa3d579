import { describe, expect, it } from 'vitest';
import { connected, DLE, faultyFiles, start } from './rig';

describe('LOG', () => {
  it('PAD-34 PAD-35 XG-9 creates the file, and copies commands and output until STOP', async () => {
    const r = await start({ disk: { job: 'show echo' } });
    expect(await r.command('log to one')).toBe('}');
    await r.command('obey job');
    expect(await r.command('log stop')).toBe('I HAVE CLOSED THE LOG FILE one.\n}');
    expect(await r.command('log stop')).toBe('THERE IS NO CURRENT LOG FILE.\n}');
    expect(r.file('one')).toBe(
      'I HAVE CREATED AN EDIT FILE NAMED one.\nTHE CURRENT LOG FILE IS one.\n}obey job\nshow echo\nECHO ON\n}log stop\n',
    );
  });

  it('PAD-33 PAD-35 closes the old log, says so in the new, and keeps what that held', async () => {
    const r = await start({ disk: { two: 'old\n' } });
    await r.command('log to one, log to two');
    expect(r.file('two')).toBe('old\nI HAVE CLOSED THE LOG FILE one.\nTHE CURRENT LOG FILE IS two.\n}');
    expect(r.file('one')).not.toContain('two');
  });

  it('PAD-36 tells OUT and the old log of a file that will not open, and closes the old log', async () => {
    const r = await start({ files: faultyFiles() });
    const message = 'ERROR: I CANNOT OPEN locked.\n  EACCES\nTHERE IS NO CURRENT LOG FILE.\n';
    expect(await r.command('log to one, log to locked')).toBe(`${message}}`);
    expect(r.file('one').endsWith(message)).toBe(true);
  });

  it('PAD-37 closes a log that cannot be written', async () => {
    const r = await start({ files: faultyFiles() });
    expect(await r.command('log to full, env log')).toBe(
      'ERROR: I CANNOT WRITE TO full.\n  ENOSPC\nI HAVE CLOSED THE LOG FILE full.\nTHERE IS NO CURRENT LOG FILE.\n}',
    );
  });

  it('holds no password, whether typed with echo off or sent from an obey file', async () => {
    const r = await start({ disk: { job: 'call 1\nfirst' } });
    await r.type('log to one, set echo off, obey job\rsecond\r');
    expect(r.host.data).toEqual(['first\r', 'second\r']);
    expect(r.file('one')).not.toMatch(/first|second/);
  });
});

describe('OBEY', () => {
  it('PAD-38 nests 4 deep', async () => {
    const r = await start({ disk: { self: 'show echo\nobey self' } });
    expect(await r.command('obey self')).toBe(
      `${'ECHO ON\n'.repeat(4)}ERROR: YOU MAY NOT NEST MORE THAN 4 OBEY FILES.\n  self, line 2\n}`,
    );
  });

  it('PAD-39 goes back to the previous source at EXIT or the end', async () => {
    const r = await start({ disk: { outer: 'obey inner, show send', inner: 'show echo\nexit\nshow parity' } });
    expect(await r.command('obey outer, show escape')).toBe('ECHO ON\nSEND CR\nESCAPE DLE\n}');
    expect(r.state.exited).toBe(false);
  });

  it('PAD-40 sends the lines after CALL, RESUME and SEND, and stays in data transfer at its end', async () => {
    const r = await start({ disk: { job: `call 1\nname\n\nab${DLE}show echo\nresume\nc\n${DLE}\nsend\nd\n` } });
    expect(await r.command('obey job')).toBe('CALL ESTABLISHED.\nECHO ON\n');
    await r.type('status\r');
    expect(r.host.data).toEqual(['name\r', '\r', 'ab', 'c\r', 'd\r', 'status\r']);
  });

  it('PAD-41 goes on from the current source after a file that will not open, or a mistake', async () => {
    const r = await start({ disk: { job: 'obey missing\n\nshw\x1b[2J\nshow echo' } });
    expect(await r.command('obey job')).toBe(
      'ERROR: I CANNOT OPEN missing.\n  job, line 1: no such file: "missing"\n' +
        'ERROR: INVALID COMMAND.\n  job, line 3: "shw\\u001b[2J" holds a control character.\nECHO ON\n}',
    );
  });

  const JOB = '== Log on\nCOMMENT it\'s "ours\n\n\tset\tlinefold 72 , echo off  -- quietly\ncall 1\nzo\u00eb\n';
  it.each([
    ['LF', JOB],
    ['CR LF', JOB.replaceAll('\n', '\r\n')],
    ['CR CR LF', JOB.replaceAll('\n', '\r\r\n')],
    ['CR', JOB.replaceAll('\n', '\r')],
    ['no last line end', JOB.trimEnd()],
    ['a byte-order mark', `\ufeff${JOB}`],
    ['Ctrl-Z', `${JOB}\x1a`],
    ['UTF-16', Buffer.from(`\ufeff${JOB.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ])('reads a file saved with %s', async (_, job) => {
    const r = await start({ disk: { 'my job': job } });
    expect(await r.command('obey "my job"')).toBe('CALL ESTABLISHED.\n');
    expect([r.pad.parameters[10], r.pad.parameters[2], r.host.data]).toEqual([72, 0, ['zo\xc3\xab\r']]);
  });

  it('PAD-15 is abandoned at BREAK', async () => {
    const r = await start({ disk: { job: 'call 1\nshow echo' } });
    r.host.answer = undefined;
    await r.command('obey job, show send');
    r.pad.pressBreak();
    expect(await r.look()).toBe('CALL CLEARED.\n}');
  });
});

describe('OUT', () => {
  it('PAD-42 PAD-43 XG-6 redirects messages and data, and back', async () => {
    const r = await start({ disk: { two: 'old\n' } });
    expect(await r.command('out one')).toBe(
      'I HAVE CREATED AN EDIT FILE NAMED one.\nI WILL DIRECT SUBSEQUENT OUTPUT TO one.\n}',
    );
    expect(await r.command('show echo, out two, call 1')).toBe('');
    r.host.say('data\r\n');
    await r.look();
    expect(await r.type(`${DLE}out\r`)).toBe('}out\nI HAVE CLOSED THE OUTPUT FILE two.\n}');
    expect(r.file('one')).toBe('ECHO ON\nI WILL DIRECT SUBSEQUENT OUTPUT TO two.\n');
    expect(r.file('two')).toBe(
      'old\nI HAVE CLOSED THE OUTPUT FILE one.\nCALL ESTABLISHED.\ndata\nI WILL DIRECT SUBSEQUENT OUTPUT TO $TERM.\n',
    );
  });

  it('PAD-44 XG-6 keeps the old file if the new will not open', async () => {
    const r = await start({ files: faultyFiles() });
    await r.command('out one, out locked, show echo');
    expect(r.file('one')).toBe('ERROR: I CANNOT OPEN locked.\n  EACCES\nECHO ON\n');
  });

  it('PAD-45 stops X3PAD, and clears the call, when it cannot be written', async () => {
    const r = await connected(undefined, { files: faultyFiles() });
    await r.type(`${DLE}out full, status\r`);
    await expect(r.result).rejects.toThrow('cannot write to the OUT file: ENOSPC');
    expect(r.host.events).toEqual(['clear']);
  });

  it('PAD-45 stops X3PAD when the terminal fails', async () => {
    const r = await start({ output: () => Promise.reject(new Error('EPIPE')) });
    await expect(r.result).rejects.toThrow('EPIPE');
  });
});

describe('RECEIVE', () => {
  it("PAD-46 PAD-47 PAD-51 XG-7 copies the host's data unfiltered, from TO until STOP", async () => {
    const r = await connected(undefined, { filter: 'filtering' });
    const hear = (text: string) => {
      r.host.say(text);
      return r.look();
    };
    await hear('before');
    await r.type(DLE);
    expect(await r.command('receive to in')).toBe('I HAVE CREATED A FILE NAMED in.\n}');
    r.host.x29('04');
    expect(await hear('a\x07\0\r\n')).toBe('aB\0\n');
    expect(await r.command('receive stop')).toBe('I HAVE CLOSED THE RECEIVE FILE in.\n}');
    await hear('between');
    expect(await r.command('receive to in')).toBe('}');
    await hear('b');
    expect(r.file('in')).toBe('a\x07\0\nb');
  });

  it('PAD-48 PAD-49 PAD-50 XG-7 has a message for each case', async () => {
    const r = await start({ files: faultyFiles({ one: '', two: '' }) });
    const none = 'THERE IS NO CURRENT RECEIVE FILE.\n';
    expect(await r.command('receive, receive stop')).toBe(`${none}${none}}`);
    expect(await r.command('receive to one, receive')).toBe('?\n}');
    expect(await r.command('receive to two')).toBe('I HAVE CLOSED THE RECEIVE FILE one.\n}');
    expect(await r.command('receive to locked')).toBe(
      `I HAVE CLOSED THE RECEIVE FILE two.\nERROR: I CANNOT OPEN locked (ERROR 048).\n  EACCES\n${none}}`,
    );
  });

  it('PAD-51 closes a file that cannot be written, and still shows the data', async () => {
    const r = await connected('echo on, receive to full', { files: faultyFiles() });
    r.host.say('a');
    r.host.say('b');
    expect(await r.look()).toBe('ERROR: I CANNOT WRITE TO full.\n  ENOSPC\nI HAVE CLOSED THE RECEIVE FILE full.\nab');
  });
});

describe('SEND', () => {
  it('PAD-53 PAD-54 XG-9 sends each record as it is, but no empty one, and goes back to commands', async () => {
    const r = await connected(undefined, { disk: { text: `one\n\n${'x'.repeat(130)}\r\na${DLE}b\n` } });
    expect(await r.type(`${DLE}send text\r`)).toBe('}send text\n}');
    expect(r.host.data).toEqual(['one', 'x'.repeat(128), 'xx', `a${DLE}b`]);
  });

  it('PAD-11 PAD-53 PAD-55 enters data transfer with no file, but not with a missing one', async () => {
    const r = await connected();
    await r.type(DLE);
    expect(await r.command('send missing')).toMatch(/^ERROR: I CANNOT OPEN missing\.\n.*\n}$/);
    await r.type('send\rhi\r');
    expect(r.host.data).toEqual(['hi\r']);
  });

  it('PAD-15 stops at BREAK, or when the call ends, and says where', async () => {
    for (const ending of ['break', 'clear']) {
      const r = await connected(undefined, { disk: { text: `${'x'.repeat(128)}\n`.repeat(1000) } });
      r.host.acknowledges = false;
      await r.type(`${DLE}send text\r`);
      if (ending === 'break') r.pad.pressBreak();
      else r.host.packet('13 00 00');
      expect(await r.look()).toMatch(/ {2}SEND stopped before line 3\d of text\.\n}$/);
    }
  });
});

describe('the environment', () => {
  it('PAD-29 XG-9 shows all of it, or one part', async () => {
    const r = await start();
    expect(await r.command('env')).toBe('THERE IS NO CURRENT LOG FILE.\nSYSTEM \\LOCAL\nVOLUME $SYSTEM.X3PAD\n}');
    expect(await r.command('log to a, env log')).toBe('THE CURRENT LOG FILE IS a.\n}');
    expect(await r.command('volume $data, volume .work, env volume')).toBe('VOLUME $DATA.WORK\n}');
  });

  it('PAD-60 PAD-61 XG-9 completes file names, and goes back to the starting values', async () => {
    const disk = {
      job: 'show echo',
      './job': 'show parity',
      '$DATA.WORK.job': 'show send',
      '\\EAST.$DATA.WORK.job': 'show escape',
      '\\EAST.$A.B.job': 'show notify',
    };
    const r = await start({ disk });
    expect(await r.command('volume $data.work, obey job, obey ./job')).toBe('SEND CR\nPARITY NONE\n}');
    expect(await r.command('system \\east, obey job, obey $A.B.job')).toBe('ESCAPE DLE\nNOTIFY ON\n}');
    expect(await r.command('system, volume, obey job')).toBe('ECHO ON\n}');
  });
});

it('closes a RECEIVE file whose writes reject, and the call goes on', async () => {
  const write = () => Promise.reject(new Error('disk full'));
  const r = await start({
    files: { read: () => Buffer.alloc(0), append: () => ({ created: false, write, close() {} }) },
  });
  await r.command('receive to copy, call 3120');
  r.host.say('one');
  await r.look();
  r.host.say('two');
  expect(await r.look()).toMatch(/I CANNOT WRITE TO copy\.\n {2}disk full\n.*two$/s);
  expect(r.pad.connected).toBe(true);
});
