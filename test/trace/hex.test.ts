import { describe, expect, test } from 'vitest';
import { explainHex, parseHex } from 'x25am';
import { hex } from '../support/hex';

const CLEAR = '10 01 13 0d 40';
/** A data packet whose text column is itself hex. */
const DIGITS = '10 01 00 31 32 33 34 35 36 37 38 39 30 61 62 63 64 65';

describe('parseHex', () => {
  test.each([
    '1001130d40',
    '10 01 13 0D 40',
    '10:01:13:0d:40',
    '10: 01: 13: 0d: 40',
    '10-01-13-0D-40',
    '0x10, 0x1, 0x13, 0XD, 0x40,',
    '0x1001130d40',
    '{ 0x10,0x01,0x13,0x0d,0x40 }; // a clear',
    "b'\\x10\\x01\\x13\\x0d\\x40'",
    '<Buffer 10 01 13 0d 40>',
    "X'1001130D40'",
    '%H10 %H01 13h 0Dh $40',
    '\ufeff10\u00a001\t13\r\n0d 40\r\n',
    '# from the router\n< 10 01 13 0d 40',
    '0000 10 01 13 0d 40',
    '0000: 1001 130d 40',
    '00000000 1001 130d 40',
    '0030   10 01 13 0d 40                                    ....@',
    '10 01 13 0d 40  ....@',
  ])('reads %j', (text) => expect(hex(parseHex(text))).toBe(CLEAR));

  test.each([
    [
      'xxd',
      `00000000: 1001 0031 3233 3435 3637 3839 3061 6263  ...1234567890abc
00000010: 6465                                     de`,
    ],
    [
      'hexdump -C',
      `00000000  10 01 00 31 32 33 34 35  36 37 38 39 30 61 62 63  |...1234567890abc|
00000010  64 65                                             |de|
00000012`,
    ],
    [
      'tcpdump -X',
      `12:00:00.000000 IP 192.0.2.1.40000 > 192.0.2.2.1998: Flags [P.], length 18
\t0x0000:  1001 0031 3233 3435 3637 3839 3061 6263  ...1234567890abc
\t0x0010:  6465                                     de`,
    ],
    [
      'Wireshark',
      `0000   10 01 00 31 32 33 34 35 36 37 38 39 30 61 62 63   ···12345 67890abc\r
0010   64 65                                             de\r\n`,
    ],
    ['a decimal dump', ' 0: 10 01 00 31 32 33 34 35\n 8: 36 37 38 39 30 61 62 63\n16: 64 65'],
    ['od -t x1', '0000000 10 01 00 31 32 33 34 35 36 37 38 39 30 61 62 63\n0000020 64 65\n0000022\n'],
  ])('drops the offsets and the text column of %s', (_, text) => expect(hex(parseHex(text))).toBe(DIGITS));

  test.each(['0000 0003 1001 17', '00000003 10 01 17', '00 00 00 03 10 01 17', '0000  00 00 00 03 10 01 17'])(
    'does not take the XOT header in %j for an offset',
    (text) => expect(hex(parseHex(text))).toBe('00 00 00 03 10 01 17'),
  );

  test('keeps a row that follows an XOT header in groups of the same width', () => {
    expect(hex(parseHex('0000 0005\n1001 130d 40'))).toBe(`00 00 00 05 ${CLEAR}`);
  });

  test('repeats the row above a star', () => {
    const text = '00000000  41 42  |AB|\n*\n00000006  43  |C|\n00000007';
    expect(parseHex(text).toString()).toBe('ABABABC');
  });

  test.each([
    ['10 01\n13 0g', 'line 2: "0g" is not hex'],
    ['10 01 1', 'line 1: "1" has an odd number of hex digits'],
    ['0000  10 01 00 31 32 33 34 35  3x 37', 'line 1: "3x" is not hex'],
    ['hello\n10 01 17', 'line 1: "hello" is not hex'],
    ['0000  10 01\n0010  17', 'line 2: offset 0010 does not follow from the 2 octets above'],
    ['0000000 0110 0017\n0000003', 'swaps the octets'],
    ['00000000  41\n*\nffffffff', '"*" stands for more than'],
    ['10 \u001b[2J', '"\\u001b" is not hex'],
  ])('refuses %j, naming the line and the cause', (text, message) => {
    expect(() => parseHex(text)).toThrow(message);
  });
});

describe('explainHex', () => {
  const messages = (text: string, options?) => explainHex(text, options).map((m) => `${m.layer} ${hex(m.bytes)}`);

  test.each([
    ['a packet to a line', '10 01 13 00 00\n10 01 17', ['packet 10 01 13 00 00', 'packet 10 01 17']],
    ['a frame to a line', '01 3f\n01 73', ['frame 01 3f', 'frame 01 73']],
    [
      'one bad line among good ones',
      '100117\n100133\n10011f',
      ['packet 10 01 17', 'packet 10 01 33', 'packet 10 01 1f'],
    ],
    ['a packet over two lines', '10 01 13\n0d 40', [`packet ${CLEAR}`]],
    ['blank lines', '10 01 17\n\n01 3f', ['packet 10 01 17', 'frame 01 3f']],
    ['offsets that begin again', '0000 10 01 17\n0000 10 01 1f', ['packet 10 01 17', 'packet 10 01 1f']],
    ['an XOT stream', '00000003100117 0000000310011f', ['xot 00 00 00 03 10 01 17', 'xot 00 00 00 03 10 01 1f']],
    [
      'wrapped data whose second row could be a packet',
      '10 01 00 41 42 43 44 45\n50 51 52 53',
      ['packet 10 01 00 41 42 43 44 45 50 51 52 53'],
    ],
  ])('finds the messages in %s', (_, text, expected) => {
    expect(messages(text)).toEqual(expected);
  });

  test('finds the XOT in a whole IP packet or Ethernet frame', () => {
    const ip =
      '4500002f 00004000 40060000 c0000201 c0000202 9c4007ce 00000001 00000000 5018ffff 00000000 00000003 100117';
    expect(messages(ip)).toEqual(['xot 00 00 00 03 10 01 17']);
    expect(messages(`020000000002 020000000001 0800 ${ip}`)).toEqual(['xot 00 00 00 03 10 01 17']);
  });

  test('takes the layer that it is given', () => {
    expect(messages('10 01', { layer: 'frame' })).toEqual(['frame 10 01']);
  });
});
