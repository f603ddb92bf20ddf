import { basename, resolve } from 'node:path';
import type Docker from 'dockerode';
import { ControllerClient } from '../controller/client.js';
import { BadRequest, Failure, messageOf } from '../system/failure.js';
import { waitFor } from '../system/waiting.js';
import { down, membersOf } from './down.js';
import { CLUSTER_LABEL, DOCKER_SOCKET } from './engine.js';
import { ensureImage } from './image.js';

/** A Linux bridge has 1023 ports, and memory runs out well before that. */
const MOST_HOSTS = 250;

/** Not /tmp, which the folder of sources may be in. */
const IMAGES_FOLDER = '/scratch';

/** The agent's user has no capability. tc runs as root, which could not take one up under no-new-privileges. */
const FOR_TC: Docker.HostConfig = { CapAdd: ['NET_ADMIN'], SecurityOpt: [] };

export interface ClusterSettings {
  readonly name: string;
  readonly hosts: readonly string[];
  /** On this machine's loopback. 0 takes any free one. */
  readonly port: number;
  readonly pluginFiles: readonly string[];
  /** The folder whose files a scenario may name as a `source`. */
  readonly sources: string | undefined;
  /** Docker's socket, if faults may act on the containers. */
  readonly chaosSocket: string | undefined;
}

/** Makes NATS, Redis, a controller and a container for each host. Returns the controller's URL once all are ready. */
export async function up(
  docker: Docker,
  settings: ClusterSettings,
  signal: AbortSignal,
  tell: (message: string) => void,
): Promise<string> {
  const { name, hosts } = settings;
  if (hosts.length > MOST_HOSTS)
    throw new BadRequest(
      `up makes at most ${MOST_HOSTS} hosts, and this scenario has ${hosts.length}. Use "hyperbed run".`,
    );
  if ((await membersOf(docker, name)).length > 0) {
    throw new Failure(
      `the cluster "${name}" is up already. Remove it with "hyperbed down --name ${name}", or choose another --name.`,
    );
  }
  const image = await ensureImage(docker, tell);
  const hadHistory =
    (await docker.listVolumes({ filters: { label: [`${CLUSTER_LABEL}=${name}`] } })).Volumes?.length > 0;
  try {
    return await new Construction(docker, settings, image, signal).build();
  } catch (error) {
    await down(docker, name, hadHistory);
    throw new Failure(`the cluster did not come up, and what was made of it is removed: ${messageOf(error)}`);
  }
}

class Construction {
  private readonly labels: Record<string, string>;
  private readonly made: Docker.Container[] = [];
  private network = '';

  constructor(
    private readonly docker: Docker,
    private readonly settings: ClusterSettings,
    private readonly image: string,
    private readonly signal: AbortSignal,
  ) {
    this.labels = { [CLUSTER_LABEL]: settings.name };
  }

  async build(): Promise<string> {
    const { docker, labels } = this;
    const { name, hosts, port, pluginFiles, sources, chaosSocket } = this.settings;
    const volume = `${name}-history`;
    await docker.createVolume({ Name: volume, Labels: labels });
    // Creating a volume that exists succeeds, and leaves it as it is.
    if ((await docker.getVolume(volume).inspect()).Labels?.[CLUSTER_LABEL] !== name) {
      throw new Error(`the volume ${volume} belongs to something else: choose another --name`);
    }
    this.network = (await docker.createNetwork({ Name: name, Labels: labels, CheckDuplicate: true })).id;

    const plugins = pluginFiles.map((file, index) => ({
      Type: 'bind' as const,
      Source: resolve(file),
      Target: `/opt/hyperbed/plugins/${index}/${basename(file)}`,
      ReadOnly: true,
    }));
    const common = ['--nats', 'nats://nats', ...plugins.flatMap(({ Target }) => ['--plugin', Target])];
    // A scenario names its sources by the paths that they have outside.
    const shared =
      sources === undefined ? [] : [{ Type: 'bind' as const, Source: sources, Target: sources, ReadOnly: true }];
    common.push(...shared.flatMap(({ Target }) => ['--sources', Target]));
    const Mounts = [...plugins, ...shared];
    await this.start('nats', 'nats', ['nats-server', '--config', 'compose/nats.conf']);
    const history = { Type: 'volume', Source: volume, Target: '/data' } as const;
    await this.start('redis', 'redis', ['redis-server', 'compose/redis.conf'], { Mounts: [history] });
    const serve = [
      'hyperbed',
      'serve',
      ...common,
      '--redis',
      'redis://redis',
      '--host',
      '0.0.0.0',
      '--published-on-loopback',
    ];
    const PortBindings = { '8080/tcp': [{ HostIp: '127.0.0.1', HostPort: port ? String(port) : '' }] };
    const socket = chaosSocket ? [{ Type: 'bind' as const, Source: chaosSocket, Target: DOCKER_SOCKET }] : [];
    const controller = await this.start(
      'controller',
      'controller',
      chaosSocket ? [...serve, '--containers', `${CLUSTER_LABEL}=${name}`] : serve,
      { Mounts: [...Mounts, ...socket], PortBindings },
    );
    for (const [index, host] of hosts.entries()) {
      // Docker takes only ASCII in a container's name.
      const suffix = `host-${/^[\w-]+$/.test(host) ? host : index}`;
      await this.start(
        'host',
        suffix,
        ['hyperbed', 'agent', ...common, '--name', host],
        // The root is read-only, and datanodes need a place for their images.
        { Mounts, Tmpfs: { [IMAGES_FOLDER]: 'mode=1777' }, ...(chaosSocket && FOR_TC) },
        { 'hyperbed.host': host },
      );
    }
    return this.ready(controller);
  }

  private async start(
    role: string,
    suffix: string,
    command: string[],
    config: Docker.HostConfig = {},
    labels = {},
  ): Promise<Docker.Container> {
    if (this.signal.aborted) throw new Error('interrupted');
    const container = await this.docker.createContainer({
      name: `${this.settings.name}-${suffix}`,
      Image: this.image,
      Cmd: command,
      // The owner of Docker's socket.
      ...(role === 'controller' && this.settings.chaosSocket && { User: '0' }),
      Env: role === 'host' ? [`TMPDIR=${IMAGES_FOLDER}`] : [],
      Labels: { ...this.labels, 'hyperbed.role': role, ...labels },
      ExposedPorts: Object.fromEntries(Object.keys(config.PortBindings ?? {}).map((port) => [port, {}])),
      HostConfig: {
        NetworkMode: this.network,
        Init: true,
        ReadonlyRootfs: true,
        CapDrop: ['ALL'],
        SecurityOpt: ['no-new-privileges:true'],
        RestartPolicy: { Name: 'unless-stopped' },
        ...config,
      },
      NetworkingConfig: { EndpointsConfig: { [this.network]: { Aliases: role === 'host' ? [] : [role] } } },
    });
    this.made.push(container);
    await container.start();
    return container;
  }

  private async ready(controller: Docker.Container): Promise<string> {
    const { hosts } = this.settings;
    const url = await waitFor(
      async () => {
        if (this.signal.aborted) throw new Error('interrupted');
        await this.checkRestarts();
        const port = (await controller.inspect()).NetworkSettings.Ports['8080/tcp']?.[0]?.HostPort;
        const address = `http://127.0.0.1:${port}`;
        const agents = port
          ? await new ControllerClient(address, undefined).request<unknown[]>('GET', '/api/agents').catch(() => [])
          : [];
        return agents.length >= hosts.length && address;
      },
      60_000 + 2000 * hosts.length,
      500,
    );
    if (!url)
      throw new Error(
        "the controller did not answer on this machine's loopback with all its agents. Is the Docker engine a remote one?",
      );
    return url;
  }

  /** One restart can be a race with NATS or Redis. Several mean that it cannot start. */
  private async checkRestarts(): Promise<void> {
    for (const container of this.made) {
      const { Name, RestartCount } = await container.inspect();
      if (RestartCount < 4) continue;
      // Each line of the log comes behind a header of eight bytes.
      const log = (await container.logs({ stdout: true, stderr: true, tail: 1 })).subarray(8).toString();
      throw new Error(`${Name.slice(1)} keeps failing: ${log.trim()}`);
    }
  }
}
