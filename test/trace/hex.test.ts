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

describe('dumps', () => {
  const CARD = '10 01 00 30 32 30 30 37 32 33 38 30 35 34 31 32 20 38 38 30 38';
  const IN_EBCDIC = '10 01 00 f0 f2 f0 f0 c1 c2 81 82 f0 f5 f4 f1 f2 f8 f8';

  test.each([
    [
      'PTrace',
      `01/02/03 10:11:12.000000 >000.000000 #7 L3 Pkt Out
SDN #000/%000 LEN #0021 GFI(0001) MOD8 LGN/LCN $001
Data
000: 1001 0030 3230 3037 3233 3830 3534 3132
008: 2038 3830 38
P(S): #0 P(R): #0`,
    ],
    [
      'PowerShell 7',
      `   Label: C:\\packet.bin

          Offset Bytes                                           Ascii
                 00 01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F
          ------ ----------------------------------------------- -----
0000000000000000 10 01 00 30 32 30 30 37 32 33 38 30 35 34 31 32 \ufffd\ufffd 0200723805412
0000000000000010 20 38 38 30 38                                   8808`,
    ],
    [
      'PowerShell 5',
      `           00 01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F

00000000   10 01 00 30 32 30 30 37 32 33 38 30 35 34 31 32  ...0200723805412
00000010   20 38 38 30 38                                    8808`,
    ],
    [
      'Cisco IOS, from the middle of a row',
      `22:45:44.700 UTC Nov 27 2021 : IPv4 LES CEF    : Se0 None

0F1A2C00:                   10010030 32303037          ...02007
0F1A2C10: 32333830 35343132 20383830 38        23805412 8808`,
    ],
    [
      'Cisco IOS XE, under the number of the packet',
      `12
  0000:  10010030 32303037 32333830 35343132   ...0200723805412
  0010:  20383830 38                            8808`,
    ],
    [
      'netcat -o',
      `> 00000000 10 01 00 30 32 30 30 37 32 33 38 30 35 34 31 32 # ...0200723805412
> 00000010 20 38 38 30 38                                  #  8808`,
    ],
    [
      'socat -x -v',
      `> 2026/12/25 16:58:29.000531331  length=21 from=100000 to=100020
 10 01 00 30 32 30 30 37 32 33 38 30 35 34 31 32  ...0200723805412
 20 38 38 30 38                                    8808
--`,
    ],
    [
      'OpenSSL',
      `0000 - 10 01 00 30 32 30 30 37-32 33 38 30 35 34 31 32   ...0200723805412
0010 - 20 38 38 30 38                                     8808`,
    ],
    [
      'certutil',
      `0000\t10 01 00 30 32 30 30 37  32 33 38 30 35 34 31 32   ...0200723805412
0010\t20 38 38 30 38                                      8808`,
    ],
    [
      'gdb',
      `(gdb) x/21xb packet
0x4010 <packet>:\t0x10\t0x01\t0x00\t0x30\t0x32\t0x30\t0x30\t0x37
0x4018 <packet+8>:\t0x32\t0x33\t0x38\t0x30\t0x35\t0x34\t0x31\t0x32
0x4020 <packet+16>:\t0x20\t0x38\t0x38\t0x30\t0x38`,
    ],
    [
      'xxd, after mail has squeezed and double-spaced it',
      '00000000: 1001 0030 3230 3037 3233 3830 3534 3132 ...0200723805412\n\n00000010: 2038 3830 38 8808',
    ],
    ['the middle of a dump with no text column', '0020 1001 0030 3230 3037 3233 3830 3534 3132\n0030 2038 3830 38'],
    [
      'xxd -i',
      `unsigned char p_bin[] = {
  0x10, 0x01, 0x00, /* data */ 0x30, 0x32, 0x30, 0x30, 0x37, 0x32, 0x33, 0x38, 0x30,
  0x35, 0x34, 0x31, 0x32, 0x20, 0x38, 0x38, 0x30, 0x38
};
unsigned int p_bin_len = 21;`,
    ],
    [
      'a system log',
      `Mar  1 00:01:02 host kernel: 00000000: 10 01 00 30 32 30 30 37 32 33 38 30 35 34 31 32  ...0200723805412
Mar  1 00:01:02 host kernel: 00000010: 20 38 38 30 38                                    8808`,
    ],
    [
      'a table',
      `+--------+-------------------------------------------------+----------------+
|00000000| 10 01 00 30 32 30 30 37 32 33 38 30 35 34 31 32 |...0200723805412|
|00000010| 20 38 38 30 38                                  | 8808           |
+--------+-------------------------------------------------+----------------+`,
    ],
    ['Python', "b'\\x10\\x01\\x000200723805412 8808'"],
    ["Python's bytearray", "bytearray(b'\\x10\\x01\\x000200723805412 8808')"],
  ])('reads %s', (_, text) => {
    expect(explainHex(text).map(({ bytes }) => hex(bytes))).toEqual([CARD]);
  });

  test.each([
    '000000 100100F0 F2F0F0C1 C28182F0 F5F4F1F2 *...0200ABab05412*\n000010 F8F8                                *88              *',
    '+0000 100100F0 F2F0F0C1  C28182F0 F5F4F1F2   *...0200AB..05412*\n+0010 F8F8                                   *88*',
    '000000 100100F0 F2F0F0C1 C28182F0 F5F4F1F2 |...0200ABab05412 ................|\n000010 F8F8    |88  ..|',
    'USER  100100F0 F2F0F0C1 C28182F0 F5F4F1F2  *...0200ABab05412*\n      F8F8                                 *88*',
  ])('reads a mainframe dump with a column in EBCDIC (%#)', (text) => expect(hex(parseHex(text))).toBe(IN_EBCDIC));

  test.each([
    ['groups closed by an offset that is not as long as od prints', '0000  1001 1300\n0004', '10 01 13 00'],
    ["BSD's od, in a row with no letter", '0000000    10  31  32  41\n0000004', '10 31 32 41'],
    ['an offset of seven digits and a wide gap', '0000000  10 11 17', '10 11 17'],
    ['commas before a text column', '0000  10,01,00,41,42   ...AB', '10 01 00 41 42'],
    ['colons before a text column, with no offset', '10:01:00:41:42  ...AB', '10 01 00 41 42'],
    ['a dash that ends a row', '0000:0000  10 01 00 41 42-          ...AB', '10 01 00 41 42'],
    ['0x groups from offset 0', '0x0000: 0x1001 0x1300\n0x0004: 0x1001', '10 01 13 00 10 01'],
    ['bare hex under a row that has its text column', '0000  10 01 17   ...\n10 01 13', '10 01 17 10 01 13'],
  ])('reads %s', (_name, text, octets) => expect(hex(parseHex(text))).toBe(octets));

  test('counts the rows behind a star in the base of the offsets', () => {
    const row = ' 41'.repeat(16);
    expect(parseHex(`0000000${' 42'.repeat(16)}\n0000020${row}\n*\n0000100 43\n0000101`).toString()).toBe(
      `${'B'.repeat(16)}${'A'.repeat(48)}C`,
    );
    expect(parseHex(`000000${row}\n  LINES 000010-000020 SAME AS ABOVE\n000030 43`)).toHaveLength(49);
  });

  const FULL = '10 01 00 31 32 33 34 35 36 37 38 39 30 61 62 63';
  test.each([
    ['a column that differs', '0000  10 01 00 31 33   ...12', 'line 1: the text column does not show the hex'],
    ['a column of digits that differs', `${FULL}  ...1234567890abc\n38 38 30 38      8809`, 'line 2: the text column'],
    ['octal, or a missing row', `0000  ${FULL}\n0020  64`, 'either the offsets are octal, or a row is missing'],
    ['a column, or more hex', '31 32 33 34  12 34', 'either 4 octets and their text, or 6 octets'],
    [
      'a star in two bases',
      `0000000 ${FULL}\n*\n0000040`,
      '48 octets if offsets are hex, or 16 octets if offsets are octal',
    ],
    ['a star at the end', `0000  ${FULL}\n*`, 'the number of repeated rows is unknown'],
    ['a damaged last offset', `0000  ${FULL}\n001O  64`, 'line 2: "001O" is not hex'],
    ['a last row behind a word', `0000: ${FULL}\nrouter# 0010: 64 65`, 'line 2: "router" is not hex'],
    ['a wrapped row', '0000  10 01 00 31 32 33 34 35\n36 37', 'line 2: this row has no offset'],
    ['hex behind a label', '10 01 17\nRX: 10 01 1f', 'line 2: "RX" is not hex'],
    ['a decimal array', 'char p[] = { 16, 17, 23 };', '"16" has no 0x, so it may be decimal'],
    ['xxd -e', '00000000: 31000110 35343332                    ...12345', 'swaps the octets'],
    ['a short word from xxd -e', '00000000:   170110                             ...', 'swaps the octets'],
    ['od -Ax -x', '000000 0110 0017\n000003', 'swaps the octets'],
    ["gdb's words", '0x4010:\t0x31000110\t0x35343332', 'swaps the octets'],
    ['od -t u1', '0000000  16  17  23\n0000003', 'not in hex'],
  ])('refuses %s', (_, text, message) => expect(() => parseHex(text)).toThrow(message));

  // As GNU od 9, xxd 2022 and gdb print 10 01 13 0d 40, 10 01 13 00, 10 01 17 and others on a little-endian machine.
  test.each([
    ['od -An -x', ' 0110 0d13 0040\n'],
    ['od -An -x, where the words as they stand are a LAPB frame', ' 0110 6100 6362\n'],
    ['od -An -x, of XOT', ' 0000 0300 0110 0017\n'],
    ['od -An -x, in two rows', ' 0110 4100 4342 4544 4746 4948 4b4a 4d4c\n 4f4e\n'],
    ['od -An -t x2z', ' 0110 0017                                >...<\n'],
    ['od -An -t x4', ' 00170110\n'],
    ['od -An -x, quoted in mail', '>  0110 0d13 0040\n'],
    ['xxd -e, with no letter in its column', '00000000: 00130110                             ....\n'],
    ['xxd -e, without its column', '00000000: 41000110 45444342\n'],
    ['xxd -e -g 8', '00000000:       400d130110                   ....@\n'],
    ['gdb, at address 0', '0x0 <pkt>:\t0x0110\t0x0d13\n'],
  ])('names both orders of the octets for %s', (_, text) => {
    expect(() => parseHex(text)).toThrow(/either its octets are in order, or a little-endian machine swaps/);
  });

  test.each([
    ['od -An', ' 000420 006423 000100\n', 'either in hex, or in octal or binary'],
    ['od -An, of XOT', ' 000000 001400 000420 000027\n', 'is in words'],
    ["gdb's binary", '0x0 <pkt>:\t00010000\t00000001\t00010111\n', 'either in hex, or in octal or binary'],
    ['a star without offsets', ` ${FULL}\n*\n 41`, 'line 2: no offsets say how many rows'],
    ['a time before bare hex', '10:11:12 10 01 17', 'either with a time or with octets'],
    ["the kernel's time before bare hex", '[  12.345678] 10 01 17', 'either with a time or with octets'],
    ['a first row behind words', `got 0000  ${FULL}\n0010  64 65`, 'line 1: this row belongs to the dump below'],
    ['a first row behind a quote', `"0000  ${FULL}\n0010  64 65"`, 'line 1: this row belongs to the dump below'],
  ])('refuses %s, which would give other octets', (_, text, message) => expect(() => parseHex(text)).toThrow(message));

  test.each([
    ['mail that was quoted twice', `> > 0000  ${FULL}\n> > 0010  64 65`],
    ['mail that was quoted with no space', `>0000  ${FULL}\n>0010  64 65`],
    ['offsets with no colon in a log', `10:11:12 0000  ${FULL}\n10:11:12 0010  64 65`],
    ["a router's decimal offsets in its log", `*Mar  1 00:10:11.123:    0: ${FULL}\n*Mar  1 00:10:11.123:   16: 64 65`],
    ['a dump under a date', `2024-01-02\n0000  ${FULL}\n0010  64 65`],
    ['offsets of two digits', `00 ${FULL}\n10 64 65`],
    [
      'an address whose octets could pass for the start of the column',
      `01F3A000 10010031 32333435 36373839 30616263 *...1234567890abc*\n01F3A010 6465   *de*`,
    ],
    ['IPCS', '01F3A000. 10010031 32333435 36373839 30616263 | ...1234567890abc |\n01F3A010. 6465    | de |'],
    [
      'a column of digits behind colons',
      '0000  1001:0031:3233:3435:3637:3839:3061:6263  ...1234567890abc\n0010  64:65  de',
    ],
  ])('finds the rows of %s', (_, text) => expect(explainHex(text).map(({ bytes }) => hex(bytes))).toEqual([DIGITS]));

  test.each([
    '0000  10:01:13:0d:40',
    '0000: 10.01.13.0d.40',
    '0000: 1001_130d_40',
    '0030\t10 01 13 0d 40',
    '0000  10      01      13      0d      40',
    '0000  10 01 13 0d 40  |    @|',
    '0000000  $10 $01 $13 $0d $40',
    '0x0000000  10 01 13 0d\n0x0000004  40',
    '0x000  0x1001 0x130d 0x40',
    '0000  10 01 13 0d\n0004  40\n0005',
    'DCE: 1001130d40',
    '\\x1001 \\x130d \\x40',
    '10 01 13 0d 40  ...',
    '1001 13 0d 40 -',
    '100113:0d 40',
    '10:01:13 0d 40',
    ' 1001 130d 40',
    ' 1001 130d\n 40',
  ])('goes on reading %j, as the first release did', (text) => expect(hex(parseHex(text))).toBe(CLEAR));

  test.each([
    ['od -An -x', ' 1001 1300\n', '10 01 13 00'],
    ['od -Ax -x', '000000 1001 1300\n000004\n', '10 01 13 00'],
    ['xxd -g 4', '00000000: 10011300                             ....\n', '10 01 13 00'],
    ['xxd, even of a bad packet', '00000000: 0110 0013                                ....\n', '01 10 00 13'],
    ['a quoted XOT header', '> 0000  0003  1001  17', '00 00 00 03 10 01 17'],
    [
      'decimal offsets whose second is also hex',
      '0000 1001003838383033\n0008 3230\n0010',
      '10 01 00 38 38 38 30 33 32 30',
    ],
  ])('reads words that stand in order: %s', (_, text, octets) => expect(hex(parseHex(text))).toBe(octets));

  test('does not quote a long word, which may be a card number', () => {
    expect(() => parseHex('10 01 00 41111111111111111')).toThrow(/^line 1: a word of 17 characters has an odd/);
  });

  test('follows both sides of a stream, also through a packet that the other side interrupts', () => {
    const text = `Follow: tcp,hex
00000000  00 00 00 03 10 01 17 00  00 00 05 10 01           ........ .....
    00000000  00 00 00 03 10 01 21                              ......!
0000000D  13 0d 40                                          ..@
    00000007  00 00 00 03 10 01 1f                              .......
=====`;
    expect(explainHex(text).map(({ bytes }) => hex(bytes.subarray(4)))).toEqual([
      '10 01 17',
      '10 01 21',
      CLEAR,
      '10 01 1f',
    ]);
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
