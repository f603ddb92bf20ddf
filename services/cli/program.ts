import { Command, CommanderError } from 'commander';
import { ScenarioError } from '../../emulator/scenario/problem.js';
import { shippedNames } from '../runner/scenario-file.js';
import { BadRequest, Failure } from '../system/failure.js';
import { VERSION } from '../system/package.js';
import { addAgentCommand } from './agent-command.js';
import { addChaosCommand } from './chaos-command.js';
import { addCheckCommands } from './check-command.js';
import { addDockerCommands } from './docker-commands.js';
import { addDoctorCommand } from './doctor-command.js';
import { EXIT } from './exit.js';
import { addLinuxCommands } from './linux-commands.js';
import { addReproduceCommand } from './reproduce-command.js';
import { addRunCommand } from './run-command.js';
import { addServeCommand } from './serve-command.js';
import { addSweepCommands } from './sweep-command.js';
import { tell } from './terminal.js';

const examples = (): string => `
Examples:
  hyperbed run ping        compare credit and vSlicer
  hyperbed check my.yaml   find a scenario's mistakes
  hyperbed doctor          see what else this machine can run
  hyperbed run --help      flags, and more examples

Shipped scenarios: ${shippedNames().join(', ')}`;

const program = new Command('hyperbed')
  .description('An emulation testbed for virtualised hosts.')
  .version(VERSION)
  .addHelpText('after', examples)
  .showHelpAfterError('Add --help to see the usage.')
  .exitOverride();
addRunCommand(program);
addCheckCommands(program);
// These load NATS, Redis, Fastify and Docker's client only when they run, so that other commands start quickly.
addServeCommand(program);
addAgentCommand(program);
addDockerCommands(program);
addChaosCommand(program);
addSweepCommands(program);
addReproduceCommand(program);
addLinuxCommands(program);
addDoctorCommand(program);

// A reader such as `head` may leave early, which is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code === 'EPIPE') return;
  tell(`hyperbed: the results could not be written: ${error.message}`);
  process.exit(EXIT.failed);
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? EXIT.done : EXIT.badInput;
  } else if (error instanceof ScenarioError) {
    tell(error.message);
    process.exitCode = EXIT.badInput;
  } else if (error instanceof Failure) {
    tell(`hyperbed: ${error.message}`);
    process.exitCode = error instanceof BadRequest ? EXIT.badInput : EXIT.failed;
  } else {
    const { message, stack } = error instanceof Error ? error : new Error(String(error));
    tell(process.env.HYPERBED_DEBUG ? String(stack) : `hyperbed: ${message}\nSet HYPERBED_DEBUG=1 to see where.`);
    process.exitCode = EXIT.failed;
  }
}
