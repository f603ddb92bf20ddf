import { execFile } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import type { GuestPlan } from '../../emulator/host/plan.js';
import { ipBytesOf, macAddressOf } from '../../emulator/net/wire-format.js';
import { Failure, messageOf } from '../system/failure.js';
import type { NetworkNamespace } from './namespace.js';
import { programPath } from './requirements.js';
import { DEVICE } from './tap.js';

// A guest's addresses, route and TCP settings, and what its kernel has to say about them.

/** The only route. There is none to the outside. */
const NETWORK = '10.0.0.0/8';
/** TCP_LISTEN, and TCP_CLOSE, which is the state of a bound UDP socket. */
const SERVING_STATES = { tcp: '0A', tcp6: '0A', udp: '07', udp6: '07' };
/** The place of the dropped transmissions among a device's figures in /proc/net/dev. */
const TX_DROPS_COLUMN = 11;

export function dottedAddressOf(address: number): string {
  return ipBytesOf(address).join('.');
}

export async function configure(namespace: NetworkNamespace, plan: GuestPlan, address: number): Promise<void> {
  namespace.within(() => setSysctls(plan));
  const mac = macAddressOf(address)
    .map((byte) => byte.toString(16).padStart(2, '0'))
    .join(':');
  const script = [
    'link set lo up',
    `link set ${DEVICE} address ${mac} up`,
    `address add ${dottedAddressOf(address)}/8 dev ${DEVICE} noprefixroute`,
    // The sysctl for a namespace's default takes only the algorithms that the machine allows to every user.
    `route add ${NETWORK} dev ${DEVICE} congctl ${plan.tcp.congestion}`,
  ];
  await new Promise<void>((resolve, reject) => {
    const done = (error: Error | null, _: string, stderr: string): void => {
      if (error) reject(new Failure(`the network of ${plan.name} cannot be set up: ${stderr.trim() || error.message}`));
      else resolve();
    };
    const { stdin } = namespace.within(() => execFile(programPath('ip'), ['-batch', '-'], done));
    stdin?.on('error', () => {}).end(`${script.join('\n')}\n`);
  });
}

/** Whether a socket awaits connections or datagrams on this port. Asking disturbs no server. */
export function isServing(namespace: NetworkNamespace, port: number): boolean {
  const hex = port.toString(16).toUpperCase().padStart(4, '0');
  return Object.entries(SERVING_STATES).some(([table, state]) =>
    new RegExp(`^ *\\d+: \\w+:${hex} \\S+ ${state} `, 'm').test(readTable(namespace, table)),
  );
}

/** The connections that have been closed, and whose last data or FIN the peer has yet to acknowledge. */
export function closingOf(namespace: NetworkNamespace): string[] {
  const tables = readTable(namespace, 'tcp') + readTable(namespace, 'tcp6');
  // FIN-WAIT-1, LAST-ACK and CLOSING.
  return [...tables.matchAll(/^ *\d+: (\S+ \S+) 0[49B] /gm)].map(([, ends = '']) => ends);
}

/** What the kernel has dropped because the device's queue was full. */
export function overflowsOf(namespace: NetworkNamespace): number {
  const figures = new RegExp(`${DEVICE}: *(.*)`).exec(readTable(namespace, 'dev'))?.[1];
  return Number(figures?.split(/ +/)[TX_DROPS_COLUMN] ?? 0);
}

function readTable(namespace: NetworkNamespace, name: string): string {
  const path = `/proc/thread-self/net/${name}`;
  return namespace.within(() => (existsSync(path) ? readFileSync(path, 'latin1') : ''));
}

function setSysctls({ receiveBufferBytes, tcp }: GuestPlan): void {
  // The least and the first size are Linux's defaults.
  const buffer = (firstBytes: number, mostBytes: number): string =>
    [4096, firstBytes, 2 ** 31 - 1].map((sizeBytes) => Math.min(sizeBytes, Math.max(4608, mostBytes))).join(' ');
  const settings = {
    'ipv4/tcp_rmem': buffer(131072, receiveBufferBytes),
    'ipv4/tcp_wmem': buffer(16384, tcp.sendBufferBytes),
    // Commands are not root, but the guest is theirs: they may ping, and serve on port 80.
    'ipv4/ping_group_range': '0 2147483647',
    'ipv4/ip_unprivileged_port_start': '0',
    ...(existsSync('/proc/sys/net/ipv6') && { [`ipv6/conf/${DEVICE}/disable_ipv6`]: '1' }),
  };
  for (const [name, value] of Object.entries(settings)) {
    try {
      writeFileSync(`/proc/sys/net/${name}`, value);
    } catch (error) {
      throw new Failure(`a guest's sysctl cannot be set (${messageOf(error)}). /proc/sys must be writable.`);
    }
  }
}
