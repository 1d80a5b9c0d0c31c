import { KeyObject } from 'node:crypto';
import { join } from 'node:path';
import type { Fingerprints } from '../../analysis/diff/model.js';
import { interpolate } from '../../config/interpolate.js';
import { Loading } from '../../config/loading.js';
import { valueAt } from '../../config/source.js';
import { holdsUnresolved } from '../../config/unresolved.js';
import { isRecord } from '../../core/claims.js';
import type { KeyPath } from '../../core/finding.js';
import { ReferencedFile } from '../../core/referenced-file.js';

/** A file's values beside its text. A stand-in can be the same for different texts. */
export class Document {
  private constructor(
    private readonly value: unknown,
    private readonly written: unknown,
    private readonly interpolated: unknown,
  ) {}

  /** `value` is what an offline load made of the file. */
  static async read(file: string, value: unknown): Promise<Document> {
    const loading = new Loading({ env: process.env, offline: true });
    const [written] = await loading.readYaml(file, 'combined');
    const [interpolated] = await loading.readYaml(file, 'combined');
    if (interpolated) await interpolate(interpolated, loading);
    return new Document(value, written?.get([]), interpolated?.get([]));
  }

  hasStandIn(path: KeyPath): boolean {
    return holdsUnresolved(valueAt(this.interpolated, path));
  }

  /** Whether the value is unknown as a whole, and not only in some of its keys or items. */
  isStandIn(path: KeyPath): boolean {
    return this.hasStandIn(path) && typeof valueAt(this.written, path) !== 'object';
  }

  fingerprint(path: KeyPath): string {
    return canonical(this.#comparable(path));
  }

  fingerprints(path: KeyPath, isWanted: (key: string) => boolean): Fingerprints {
    const maps = [this.value, this.written].map((root) => valueAt(root, path));
    const keys = maps.flatMap((it) => (typeof it === 'object' ? Object.keys(it ?? {}) : []));
    return new Map(keys.filter(isWanted).map((key) => [key, this.fingerprint([...path, key])]));
  }

  /** As it is written, so that what a reference gives is never shown. */
  shown(path: KeyPath): string {
    return String(valueAt(this.written, path) ?? valueAt(this.value, path));
  }

  /** Loading makes a folder absolute, and so different in two checkouts. This leaves it relative. */
  folderFingerprint(path: KeyPath, fallback: string): string {
    if (this.hasStandIn(path)) return this.fingerprint(path);
    const given = valueAt(this.interpolated, path) ?? fallback;
    return canonical(typeof given === 'string' ? join(given, '.') : given);
  }

  /** The paths of a list's items. One that is written as a single item has the list's own. */
  items(path: KeyPath): KeyPath[] {
    const written = valueAt(this.written, path);
    if (Array.isArray(written)) return written.map((_, i) => [...path, i]);
    return written === undefined || written === null ? [] : [path];
  }

  /** The same for an item in a list and for one that is written in place of its list. */
  itemFingerprint(path: KeyPath): string {
    return canonical([this.#comparable(path)].flat());
  }

  #comparable(path: KeyPath): unknown {
    const value = valueAt(this.value, path);
    if (!this.hasStandIn(path)) return value;
    const text = valueAt(this.written, path);
    if (typeof text !== 'object' || text === null) return { written: text };
    const keys = new Set([...Object.keys(text), ...Object.keys(value ?? {})]);
    const step = (key: string): PropertyKey => (/^\d+$/.test(key) ? Number(key) : key);
    return Object.fromEntries(
      [...keys].map((key) => [key, this.#comparable([...path, step(key)])]),
    );
  }
}

/** Files count by their content, because two checkouts have them in different places. */
export function canonical(value: unknown): string {
  return JSON.stringify([value], (_key, each: unknown) => {
    if (each instanceof ReferencedFile) return each.content;
    if (each instanceof KeyObject) {
      return each.type === 'secret'
        ? each.export()
        : each.export({ format: 'pem', type: each.type === 'public' ? 'spki' : 'pkcs8' });
    }
    if (each instanceof Map || each instanceof Set) return Array.from<unknown>(each);
    if (!isRecord(each)) return each;
    return Object.fromEntries(Object.entries(each).sort(([a], [b]) => (a < b ? -1 : 1)));
  });
}
