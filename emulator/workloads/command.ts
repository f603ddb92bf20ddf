import { milliseconds } from '../engine/histogram.js';
import type { OptionValues } from '../engine/options.js';
import type { RealCommand } from '../guest/linux/machine.js';
import type { WorkloadFigures } from './figures.js';
import { defineWorkload, type Guest, type WorkloadDefinition } from './workload.js';

/** Snapshots are taken every second and stored, so they hold only this much of the end of each stream. */
const SNAPSHOT_CHARACTERS = 500;

const COMMAND_OPTIONS = {
  vm: { kind: 'endpoint', description: 'A VM or a bare host with "guest: linux".' },
  run: { kind: 'command', description: 'A program and its arguments, or one line for /bin/sh.' },
  env: { kind: 'variables', optional: true, description: 'Added to its environment.' },
  background: { kind: 'boolean', default: false, description: 'A server: the run does not wait for it to end.' },
  readyPort: {
    kind: 'integer',
    min: 1,
    max: 65535,
    optional: true,
    description: 'The run begins once this server listens on this TCP or UDP port.',
  },
  readyOutput: { kind: 'text', optional: true, description: 'The run begins once this server has printed this text.' },
  readyTimeout: { kind: 'time', default: '30s', min: '1ms', max: '1h' },
} as const;

export type CommandOptions = OptionValues<typeof COMMAND_OPTIONS>;

export interface CommandGuest extends Guest {
  /** This workload's process. Absent where a plan is only being checked. */
  command(): RealCommand | undefined;
}

export const command = defineWorkload({
  type: 'command',
  description: 'A real program in a Linux guest.',
  options: COMMAND_OPTIONS,
  finite: () => true,
  roles: {
    vm(guest, { background }) {
      const real = (guest as CommandGuest).command();
      if (guest.endedNs === undefined) real?.start(() => background || guest.finish());
      const shown = (text = ''): string => (guest.endedNs === undefined ? text.slice(-SNAPSHOT_CHARACTERS) : text);
      return () => ({
        exitCode: real?.exitCode ?? null,
        completed: real?.completed ?? false,
        elapsedMs: milliseconds(real?.elapsedNs ?? 0),
        stdout: shown(real?.stdout),
        stderr: shown(real?.stderr),
        lostCharacters: real?.lostCharacters ?? 0,
      });
    },
  },
  summarise({ vm: { lostCharacters, ...figures } }, { background }, warn): WorkloadFigures['command'] {
    const { completed, exitCode } = figures;
    if (completed && exitCode !== 0) warn(`it ended with exit status ${exitCode}`);
    if (!completed && !background) warn('it had not finished when the run ended or its guest crashed');
    if (lostCharacters > 0)
      warn(`the first ${lostCharacters} characters of its output are not kept: send it to a file`);
    return figures;
  },
});

/** Whether a workload starts with the warm-up by default, and is not waited for. */
export function inBackground(definition: WorkloadDefinition, options: OptionValues): boolean {
  return Boolean(definition.background) || (definition === command && options.background === true);
}

/** Whether a command is started before the clock is. */
export function hasReadiness({ readyPort, readyOutput }: CommandOptions): boolean {
  return readyPort !== undefined || readyOutput !== undefined;
}
