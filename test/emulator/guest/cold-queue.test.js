import { defineWorkload, parseScenario, run } from 'hyperbed';
import { test } from 'uvu';
import { near } from '../../support/scenarios.js';

const DATAGRAM_BYTES = 1024;

/** Sends datagrams to a reader that starts when all have come, and reports its CPU time. */
const lateReader = defineWorkload({
  type: 'late-reader',
  options: { from: { kind: 'endpoint' }, to: { kind: 'endpoint' }, count: { kind: 'integer' } },
  roles: {
    from(guest, { to, count }) {
      const [socket, thread] = [guest.udpSocket(to), guest.thread()];
      const send = (sequence) =>
        sequence < count &&
        socket.send(thread, { payloadBytes: DATAGRAM_BYTES, sequence, stampNs: 0 }, () => send(sequence + 1));
      send(0);
      return () => ({});
    },
    to(guest, { from }) {
      const [socket, thread] = [guest.udpSocket(from), guest.thread()];
      let beforeNs = 0;
      const read = () => socket.receive(thread, read);
      thread.sleepUntil(0.5e9, () => {
        beforeNs = guest.threadNs;
        read();
      });
      return () => ({ cycles: ((guest.threadNs - beforeNs) * guest.frequencyHz) / 1e9 });
    },
  },
});

test("a reader pays for cache misses on what its socket holds beyond the cache's 4 MiB", async () => {
  for (const [count, cold] of [
    [4096, 0],
    [12_288, 8192],
  ]) {
    const workloads = { probe: { type: 'late-reader', from: 'a', to: 'b', count } };
    const scenario = { duration: '1s', hosts: { a: {}, b: { receiveBuffer: '40MB' } }, workloads };
    const { runs } = await run(parseScenario(scenario, { plugins: [{ workloads: [lateReader] }] }));
    // A read costs 800 cycles and half a cycle for each byte, and a miss 50 for each line of 64 bytes.
    const cycles = count * (800 + DATAGRAM_BYTES / 2) + (cold * 50 * DATAGRAM_BYTES) / 64;
    near(runs[0].workloads.probe.cycles, cycles, cycles / 100, `${count} datagrams`);
  }
});

test.run();
