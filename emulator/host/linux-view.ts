import type { DatagramSocket } from '../guest/datagram-socket.js';
import type { LinuxGuest } from '../guest/linux/linux-guest.js';
import type { RealCommand } from '../guest/linux/machine.js';
import { LinuxDatagramSocket, LinuxListener, LinuxStreamSocket } from '../guest/linux/sockets.js';
import type { Listener } from '../guest/tcp/listener.js';
import type { StreamSocket } from '../guest/tcp/socket.js';
import type { Thread } from '../guest/thread.js';
import type { CommandGuest } from '../workloads/command.js';
import { GuestView, type Stage } from './guest-view.js';

/** One end of a workload's view of a Linux guest, whose sockets are the real kernel's. */
export class LinuxView extends GuestView implements CommandGuest {
  constructor(
    stage: Stage,
    private readonly linux: LinuxGuest,
    private readonly workload: string,
    ...rest: [label: string, port: number, startNs: number]
  ) {
    super(stage, linux.kernel, ...rest);
  }

  command(): RealCommand | undefined {
    return this.linux.machine?.command(this.workload);
  }

  protected override openSocket(peer: number, protocol: number, port: number): DatagramSocket {
    return new LinuxDatagramSocket(this.linux, peer, protocol, port);
  }

  protected override openListener(port: number, backlog: number): Listener {
    return new LinuxListener(this.linux, this.linux.machine?.listen(port, backlog));
  }

  protected override openConnection(thread: Thread, peer: number, port: number, then: () => void): StreamSocket {
    const socket = new LinuxStreamSocket(this.linux, this.linux.machine?.connect(peer, port));
    socket.write(thread, 0, then);
    return socket;
  }
}
