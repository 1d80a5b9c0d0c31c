import type { Command } from 'commander';
import { tuneHeap } from './heap.js';
import { configFileOf, defineCommand } from './program.js';
import { nextSignal } from './signals.js';

export function registerServe(program: Command): void {
  defineCommand(program, {
    usage: 'serve',
    description: 'run the gateway',
    examples: ['sallyport serve --config gateway.yaml'],
  }).action(async (_options: unknown, command: Command) => {
    // First of all: as a container's first process, it would ignore a signal that has no listener.
    const stopped = nextSignal('SIGINT', 'SIGTERM');
    tuneHeap();
    const { createGateway } = await import('../app/gateway.js');
    const gateway = await createGateway({ config: configFileOf(command) });
    process.on('SIGHUP', () => void gateway.reload());
    await gateway.listen();
    // Someone at a terminal has no balancer to wait for.
    if ((await stopped) === 'SIGTERM')
      await Promise.race([gateway.withdraw(), nextSignal('SIGINT')]);
    await gateway.close();
  });
}
