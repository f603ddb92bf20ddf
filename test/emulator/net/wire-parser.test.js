import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { RandomStream } from '#emulator/engine/random';
import { Border } from '#emulator/guest/linux/border';
import { decodeFrame, encodedBytes, encodeFrame } from '#emulator/net/frame-codec';
import { FrameLedger } from '#emulator/net/frame-ledger';
import { internetChecksum, viewOf, writeFrame } from '#emulator/net/wire-format';

const CASES = 20_000 * Number(process.env.HYPERBED_FUZZ ?? 1);

const hex = (text) => Uint8Array.from(Buffer.from(text.replace(/\s/g, ''), 'hex'));

/** RFC 791: a frame from 10.0.0.1 to 10.0.0.2. */
function ip(protocol, body, fragment = '0000') {
  const bytes = hex(
    `02000a000002 02000a000001 0800 4500 0000 1234 ${fragment} 40${protocol} 0000 0a000001 0a000002 ${body}`,
  );
  viewOf(bytes).setUint16(16, bytes.length - 14);
  return mended(bytes);
}

function mended(bytes) {
  const end = 14 + 4 * (bytes[14] & 15);
  if (bytes.length < Math.max(34, end)) return bytes;
  viewOf(bytes).setUint16(24, 0);
  viewOf(bytes).setUint16(24, internetChecksum(viewOf(bytes), 14, end));
  return bytes;
}

// RFC 9293, 3.1, with the options of RFC 7323 and RFC 2018 in Linux's order.
const SYN = ip('06', '9c40 0050 00000064 00000000 a002 faf0 0000 0000 020405b4 0402080a 00000007 00000000 01030309');
const PLAIN_SYN = ip('06', '9c40 0050 00000064 00000000 5002 faf0 0000 0000');
const SACK = ip(
  '06',
  '9c40 0050 00000065 000000c8 b010 01f6 0000 0000 0101080a 00000008 00000009 0101050a 0000012c 00000190',
);
const TRAIN = ip(
  '06',
  `9c40 0050 ffffff00 000000c8 8019 01f6 0000 0000 0101080a 00000008 00000009 ${'ab'.repeat(3000)}`,
);
const ECHO = ip('01', '0800 0000 0abc 0003 0102030405060708');
const UDP_FIRST = ip('11', `1389 138a 07d8 0000 ${'00'.repeat(1472)}`, '2000');
const UDP_LAST = ip('11', '00'.repeat(528), '00b9');
const ARP = hex('ffffffffffff 02000a000001 0806 0001 0800 06 04 0001 02000a000001 0a000001 000000000000 0a000002');

function border() {
  const ledger = new FrameLedger();
  const answers = [];
  const site = { ledger, name: 'a', address: 0, endpoints: 2, tso: false, answer: (frame) => answers.push(frame) };
  const drops = () => Object.fromEntries(ledger.drops.map(({ cause, frames }) => [cause, frames]));
  return { edge: new Border(site), ledger, answers, drops };
}

function bytesOf(frame) {
  const bytes = new Uint8Array(frame.sizeBytes);
  writeFrame(frame, bytes);
  return bytes;
}

function fields(frame, expected) {
  assert.equal(Object.fromEntries(Object.keys(expected).map((key) => [key, frame[key]])), expected);
}

test("TCP's header and options are read as the RFCs lay them out", () => {
  const { edge } = border();
  const ends = { source: 0, destination: 1, sourcePort: 40000, port: 80 };
  fields(edge.outward(SYN, 0)[0], {
    ...ends,
    seq: 100,
    flags: 2,
    mssBytes: 1460,
    windowScale: 9,
    tsValue: 7,
    lacks: 0,
  });
  fields(edge.outward(PLAIN_SYN, 0)[0], { mssBytes: 536, windowScale: 0, lacks: 7 });
  fields(edge.outward(SACK, 0)[0], { ack: 200, window: 502, tsEcho: 9, sacks: [300, 400], payloadBytes: 0 });
});

test('a train is cut into segments whose numbers wrap, with FIN and PSH on the last and sound checksums', () => {
  const segments = border().edge.outward(TRAIN, 1448);
  assert.equal(
    segments.map(({ seq, payloadBytes, sizeBytes, flags }) => [seq, payloadBytes, sizeBytes, flags]),
    [
      [-256, 1448, 1514, 0x10],
      [1192, 1448, 1514, 0x10],
      [2640, 104, 170, 0x19],
    ],
  );
  for (const bytes of segments.map(bytesOf)) {
    const pseudo = [...bytes.subarray(26, 34), 0, 6, (bytes.length - 34) >> 8, bytes.length - 34];
    const covered = Uint8Array.from([...pseudo, ...bytes.subarray(34)]);
    assert.equal(
      [internetChecksum(viewOf(bytes), 14, 34), internetChecksum(viewOf(covered), 0, covered.length)],
      [0, 0],
    );
  }
});

test('fragments wait for the last, and one without the others is dropped', () => {
  const { edge, drops } = border();
  assert.equal([edge.outward(UDP_LAST, 0), edge.outward(UDP_FIRST, 0), drops()], [[], [], { malformed: 1 }]);
  const fragments = edge.outward(UDP_LAST, 0);
  for (const [fragmentIndex, fragment] of fragments.entries()) {
    fields(fragment, { fragmentIndex, fragmentCount: 2, payloadBytes: 2000, port: 5002 });
  }
  assert.equal(fragments.map(bytesOf), [UDP_FIRST, UDP_LAST]);
});

test('ARP is answered for endpoints alone, and nothing leaves for another address or from a false one', () => {
  const { edge, answers, drops } = border();
  edge.outward(ARP, 0);
  const reply = '02000a000001 02000a000002 0806 0001 0800 06 04 0002 02000a000002 0a000002 02000a000001 0a000001';
  assert.equal(answers, [hex(reply)]);
  const strays = [ARP.with(41, 3), mended(ECHO.with(33, 3)), mended(ECHO.with(29, 2)), ECHO.with(12, 0x86)];
  assert.equal(
    [strays.flatMap((bytes) => edge.outward(bytes, 0)), answers.length, drops()],
    [[], 1, { 'no-route': 4 }],
  );
});

test('whatever the bytes, a frame is passed on, answered or counted, and what is passed on survives the codec', () => {
  const seed = process.env.HYPERBED_FUZZ ? Date.now() : 1;
  const stream = new RandomStream(seed, 'frames');
  const below = (bound) => Math.floor(stream.fraction() * bound);
  const samples = [SYN, PLAIN_SYN, SACK, TRAIN, ECHO, UDP_FIRST, UDP_LAST, ARP];
  const { edge, ledger, answers, drops } = border();
  const view = new DataView(new ArrayBuffer(4096));
  let passed = 0;
  for (let round = 0; round < CASES; round++) {
    const sample = samples[below(samples.length)];
    const bytes = sample.slice(0, below(5) === 0 ? below(Math.min(90, sample.length)) : undefined);
    for (let flips = below(4); flips > 0; flips--) bytes[below(Math.min(80, bytes.length))] = below(256);
    // Most would otherwise end at IP's checksum.
    if (below(8) > 0 && sample !== ARP) mended(bytes);
    const frames = edge.outward(bytes, [0, 1448, 1448, 300, 5000][below(5)]);
    if (frames.length > 0) passed += frames[0].fragmentCount;
    for (const frame of frames) {
      assert.ok(frame.sizeBytes <= 1514 && frame.source === 0 && frame.destination === 1, `seed ${seed}`);
      encodeFrame(frame, view, 0);
      const copy = decodeFrame(view, 0);
      assert.is(encodedBytes(copy), encodedBytes(frame));
      assert.ok(Buffer.from(bytesOf(copy)).equals(bytesOf(frame)), `seed ${seed}, round ${round}`);
    }
  }
  // A whole datagram flushes any fragments that are still held.
  edge.outward(UDP_FIRST, 0);
  edge.outward(UDP_LAST, 0);
  assert.is(passed + answers.length + ledger.dropped, CASES, `seed ${seed}`);
  assert.ok(Math.min(passed, drops().malformed) > CASES / 5 && drops()['no-route'] > CASES / 50);
});

test.run();
