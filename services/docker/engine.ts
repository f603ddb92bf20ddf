import Docker from 'dockerode';
import { BadRequest, Failure, messageOf, redacted } from '../system/failure.js';

/** Everything that `up` makes carries this label, with the cluster's name as its value. */
export const CLUSTER_LABEL = 'hyperbed.cluster';

export const DOCKER_SOCKET = '/var/run/docker.sock';

/** The engine's socket, for a container to mount. */
export function dockerSocket(): string {
  const host = process.env.DOCKER_HOST || `unix://${DOCKER_SOCKET}`;
  if (host.startsWith('unix://')) return host.slice('unix://'.length);
  throw new BadRequest(`--chaos mounts Docker's socket, and DOCKER_HOST is ${redacted(host)}: use a local engine`);
}

/** The engine that DOCKER_HOST names, or else the local one. */
export async function connectDocker(): Promise<Docker> {
  const where = process.env.DOCKER_HOST || 'its default socket';
  try {
    // A client of its own, because the same time limit would cut off a build.
    await new Docker({ timeout: 10_000 }).ping();
    return new Docker();
  } catch (error) {
    const fix =
      (error as NodeJS.ErrnoException).code === 'EACCES'
        ? 'Add your user to the group "docker", or use sudo.'
        : 'Start Docker, or point DOCKER_HOST at it. On Debian: apt-get install docker.io.';
    throw new Failure(`Docker does not answer at ${where} (${messageOf(error)}). ${fix}`);
  }
}
