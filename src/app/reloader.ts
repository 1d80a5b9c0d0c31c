import { loadConfig, type Config, type LoadOptions, type LoadResult } from '../config/load.js';
import { Watcher, type Reading } from '../config/watch.js';
import { messageOf } from '../core/errors.js';
import { formatPlace, type Finding } from '../core/finding.js';
import type { Log } from '../core/log.js';
import type { ConfigurationStatus } from '../core/status.js';
import { ConfigurationError } from './configuration-error.js';
import { holdFixed } from './restart.js';

/** The log and the admin port show no more of one load's findings. */
const MAX_FINDINGS = 20;

interface Target {
  readonly log: Log;
  /** Wraps each reload, whose work holds up the event loop. */
  around<T>(reload: () => Promise<T>): Promise<T>;
  /** Puts a configuration in force, or throws and leaves the one before. */
  apply(config: Config): Promise<void>;
}

/** Reads the configuration at start, and again when asked or when its files change. */
export class Reloader {
  readonly #file: string;
  readonly #options: LoadOptions;
  readonly #watcher = new Watcher();
  #status: ConfigurationStatus = {
    ok: true,
    generation: 1,
    loadedAt: new Date().toISOString(),
    failures: 0,
    errors: [],
    warnings: [],
    restartNeeded: [],
  };
  #running: (Target & { readonly first: Config }) | undefined;
  #latest: Promise<unknown> = Promise.resolve();
  #waiting: Promise<ConfigurationStatus> | undefined;

  constructor(file: string, options: LoadOptions) {
    this.#file = file;
    this.#options = options;
  }

  get status(): ConfigurationStatus {
    return this.#status;
  }

  async first(): Promise<Config> {
    const { config, findings } = await this.#load();
    if (config === undefined) throw new ConfigurationError(findings);
    this.#status = { ...this.#status, warnings: describe(findings, 'warning') };
    return config;
  }

  start(first: Config, target: Target): void {
    this.#running = { ...target, first };
    const { warnings } = this.#status;
    if (warnings.length > 0) target.log.warn({ warnings }, 'the configuration has warnings');
    if (first.settings.watch) void this.#watcher.run(() => this.reload());
  }

  /** One runs at a time, and all who ask meanwhile share the next. It never rejects. */
  reload(): Promise<ConfigurationStatus> {
    this.#waiting ??= this.#latest.then(() => {
      this.#waiting = undefined;
      return this.#running?.around(() => this.#reload()) ?? this.#status;
    });
    this.#latest = this.#waiting;
    return this.#waiting;
  }

  async stop(): Promise<void> {
    this.#running = undefined;
    this.#watcher.stop();
    await this.#latest;
  }

  #load(): Promise<LoadResult & Reading> {
    return this.#watcher.track(async () => {
      const startedAt = Date.now();
      return { ...(await loadConfig(this.#file, this.#options)), startedAt };
    });
  }

  async #reload(): Promise<ConfigurationStatus> {
    const running = this.#running;
    if (running === undefined) return this.#status;
    const { log, first } = running;
    try {
      const { config, findings } = await this.#load();
      if (config === undefined) throw new ConfigurationError(findings);
      const { settings, restartNeeded } = holdFixed(first.settings, config.settings);
      await running.apply({ ...config, settings });
      const generation = this.#status.generation + 1;
      const warnings = describe(findings, 'warning');
      const loadedAt = new Date().toISOString();
      this.#status = {
        ...this.#status,
        ok: true,
        generation,
        loadedAt,
        errors: [],
        warnings,
        restartNeeded,
      };
      log.info(
        { generation, chains: config.policy.chains.length },
        'the configuration was reloaded',
      );
      if (warnings.length > 0) log.warn({ warnings }, 'the configuration has warnings');
      if (restartNeeded.length > 0)
        log.warn({ settings: restartNeeded }, 'these settings need a restart');
    } catch (error) {
      const errors =
        error instanceof ConfigurationError
          ? describe(error.findings, 'error')
          : [messageOf(error)];
      this.#status = { ...this.#status, ok: false, failures: this.#status.failures + 1, errors };
      log.error({ errors }, 'the reload failed, so the last good configuration stays in force');
    }
    return this.#status;
  }
}

function describe(findings: readonly Finding[], wanted: Finding['severity']): string[] {
  return findings
    .filter(({ severity }) => severity === wanted)
    .slice(0, MAX_FINDINGS)
    .map(
      ({ place, message, suggestion }) =>
        `${formatPlace(place)}: ${message}${suggestion === undefined ? '' : `; ${suggestion}`}`,
    );
}
