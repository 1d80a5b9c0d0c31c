import { eventually } from './eventually.js';
import { bearer, outcome, PASSWORD, startShop } from './shop.js';
import { runWarm } from './warm-cli.js';

/** Runs commands on the configuration in `folder`. `json` gives the report of one that must succeed. */
export function commandsIn(folder) {
  const run = (args, options) => runWarm(args, { cwd: folder, ...options });
  return {
    run,
    async json(args, options) {
      const { code, stdout, stderr } = await run([...args, '--json'], options);
      if (code !== 0) throw new Error(`${args.join(' ')} ended with ${code}: ${stderr}`);
      return JSON.parse(stdout);
    },
  };
}

/** A running shop with a managed database, and the commands that administer it. */
export async function startManagedShop(t, gateway) {
  const directory = { file: 'directory.yaml', database: 'sqlite' };
  const shop = await startShop(t, { gateway: { directory, ...gateway } });
  const commands = commandsIn(shop.folder);
  const call = (token) => shop.send('/orders/1', { headers: bearer(token) });
  return {
    ...shop,
    ...commands,
    call,
    addUser: (...args) => commands.json(['users', 'add', ...args], { input: `${PASSWORD}\n` }),
    /** Passes once a request with the token has this outcome. */
    reaches: (token, expected) =>
      t.resolves(
        eventually(async () => outcome(await call(token)) === expected),
        expected,
      ),
    /** The audit lines of this name that commands caused, once there are `count` of them. */
    audited: (event, count = 1) =>
      eventually(() => {
        const lines = shop.logs.filter((line) => line.event === event && line.operator);
        return lines.length >= count && lines;
      }),
  };
}
