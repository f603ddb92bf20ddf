import { PassThrough } from 'node:stream';
import { finished } from 'node:stream/promises';
import type Docker from 'dockerode';
import { Conflict } from '../system/failure.js';
import type { Hold } from './journal.js';
import { checkKernelNetem, type Exec, setKernelNetems } from './kernel-netem.js';

/** `up` sets the first two, and Compose the last. */
const NAME_LABELS = ['hyperbed.host', 'hyperbed.role', 'com.docker.compose.service'];

/** The containers of one cluster. Nothing without its label is ever listed, so nothing else is touched. */
export class ContainerActions {
  /** `label` is `KEY=VALUE`. */
  constructor(
    private readonly docker: Docker,
    private readonly label: string,
  ) {}

  /** The id of the container of an agent, or with no `agent` of NATS. */
  async find(agent: string | undefined): Promise<string> {
    const found = (await this.members()).filter(({ Labels }) => {
      const key = NAME_LABELS.find((each) => Labels[each] !== undefined) ?? '';
      return (
        Labels[key] === (agent ?? 'nats') && (agent === undefined ? key !== 'hyperbed.host' : key !== 'hyperbed.role')
      );
    });
    const [only] = found;
    if (only && found.length === 1) return only.Id;
    const what = agent === undefined ? 'NATS' : `the agent ${agent}`;
    throw new Conflict(`${found.length} containers with the label ${this.label} run ${what}, and a fault needs one`);
  }

  async networksOf(id: string): Promise<Record<string, string[]>> {
    const { Networks } = (await this.docker.getContainer(id).inspect()).NetworkSettings;
    return Object.fromEntries(Object.entries(Networks).map(([name, { Aliases }]) => [name, Aliases ?? []]));
  }

  checkNetem(id: string, command: string): Promise<void> {
    return checkKernelNetem(this.execIn(id), command);
  }

  /**
   * Brings a container in line with `holds`, after `changed` has come or gone. It looks before it acts, so it may be
   * repeated after a failure or a crash.
   */
  async apply(changed: Hold, holds: readonly Hold[]): Promise<void> {
    const id = changed.container;
    if (!(await this.members()).some(({ Id }) => Id === id)) return;
    const container = this.docker.getContainer(id);
    const own = holds.filter((hold) => hold.container === id);
    const has = (action: Hold['action']): boolean => own.some((hold) => hold.action === action);
    const { State, NetworkSettings } = await container.inspect();

    for (const [name, aliases] of Object.entries(changed.networks ?? {})) {
      const network = this.docker.getNetwork(name);
      const connected = Object.hasOwn(NetworkSettings.Networks, name);
      if (has('disconnect') && connected) await network.disconnect({ Container: id, Force: true });
      if (!has('disconnect') && !connected)
        await network.connect({ Container: id, EndpointConfig: { Aliases: [...aliases] } });
    }
    if (has('kill')) {
      if (State.Running) await container.kill();
      return;
    }
    const starts = !State.Running && changed.action === 'kill';
    if (starts) await container.start();
    else if (!State.Running) return;
    // A device that is new has lost its netem, and tc cannot run in a container that is frozen.
    const shapes = changed.action === 'netem' || (has('netem') && changed.action !== 'pause');
    if (State.Paused && (shapes || !has('pause'))) await container.unpause();
    if (shapes) {
      await setKernelNetems(
        this.execIn(id),
        own.flatMap(({ netem }) => netem ?? []),
      );
    }
    if (has('pause') && (shapes || !State.Paused)) await container.pause();
  }

  private members(): Promise<Docker.ContainerInfo[]> {
    return this.docker.listContainers({ all: true, filters: { label: [this.label] } });
  }

  /** As root, since only root has the container's capabilities. */
  private execIn(id: string): Exec {
    return async (command) => {
      const exec = await this.docker
        .getContainer(id)
        .exec({ Cmd: [...command], User: '0', AttachStdout: true, AttachStderr: true });
      const stream = await exec.start({});
      const chunks: Buffer[] = [];
      const sink = new PassThrough().on('data', (chunk: Buffer) => chunks.push(chunk));
      this.docker.modem.demuxStream(stream, sink, sink);
      await finished(stream, { writable: false });
      return { status: (await exec.inspect()).ExitCode ?? 1, output: Buffer.concat(chunks).toString() };
    };
  }
}
