import { z } from 'zod';
import { fileRequestOf, ReferencedFile } from '../../core/referenced-file.js';
import { childOf, valueAt } from '../source.js';
import { holdsUnresolved, Unresolved } from '../unresolved.js';
import { plainWords } from './plain-words.js';
import {
  definitionOf,
  discriminatorOf,
  formsOf,
  isPreprocess,
  type Schema,
  takesMap,
} from './structure.js';

/**
 * A copy of `schema` that puts a stand-in wherever `value` is unresolved, and is as strict as ever
 * about the rest. No feature's schema needs to know that values can be missing.
 */
export function withStandIns(schema: Schema, value: unknown): Schema {
  if (value instanceof Unresolved) {
    // A reference gives text, so where a map belongs it is wrong whatever its value.
    if (takesMap(schema)) return z.preprocess(() => value.wanted, schema);
    return z.unknown().transform(() => standIn(schema, value));
  }
  if (!holdsUnresolved(value)) return schema;
  const def = definitionOf(schema);
  const checks = [...(def.checks ?? []).map(guarded), excusing(value)];
  return z.core.clone(schema, z.core.util.mergeDefs(def, partsFor(schema, value), { checks }));
}

function partsFor(schema: Schema, value: unknown): object {
  const def = definitionOf(schema);
  if ('innerType' in def) return { innerType: withStandIns(def.innerType, value) };
  switch (def.type) {
    case 'object': {
      const entries = Object.entries(def.shape).map(
        ([key, child]) => [key, withStandIns(child, childOf(value, key))] as const,
      );
      return { shape: Object.fromEntries(entries) };
    }
    case 'array':
      return { element: forEachInput(def.element) };
    case 'record':
      return { valueType: forEachInput(def.valueType) };
    case 'pipe':
      return isPreprocess(def)
        ? { out: forEachInput(def.out) }
        : { in: withStandIns(def.in, value) };
    case 'union': {
      const key = discriminatorOf(def);
      if (key !== undefined && childOf(value, key) instanceof Unresolved) return {};
      return { options: def.options.map((option) => withStandIns(option, value)) };
    }
    default:
      return {};
  }
}

/** For a schema that several values share, or whose input is known only during the parse. */
function forEachInput(schema: Schema): Schema {
  return z.unknown().transform((value, context) => {
    const result = z.safeParse(withStandIns(schema, value), value, { error: plainWords });
    for (const issue of result.error?.issues ?? []) context.addIssue({ ...issue });
    return result.data;
  });
}

/** A refinement may fail outright on a stand-in that is not of its type, such as for a key. */
function guarded({ _zod: check }: z.core.$ZodCheck<never>): z.core.$ZodCheck<never> {
  return z.superRefine<never>(
    (_, payload) => {
      try {
        void check.check(payload);
      } catch {
        // It runs in earnest once the value is there.
      }
    },
    { when: check.def.when },
  );
}

/** Withdraws what the refinements of a map or a list say about a stand-in inside it. */
function excusing(value: unknown): z.core.$ZodCheck<unknown> {
  return z.superRefine(
    (_, { issues }) => {
      const kept = issues.filter(
        ({ code, path = [] }) => code !== 'custom' || !(valueAt(value, path) instanceof Unresolved),
      );
      issues.splice(0, issues.length, ...kept);
    },
    { when: () => true },
  );
}

/** The key's default, or else a value of the right type that is the same on every load. */
function standIn(schema: Schema, unresolved: Unresolved): unknown {
  const { wanted } = unresolved;
  const host = `${
    wanted
      .toLowerCase()
      .match(/[a-z\d]+/g)
      ?.join('-') ?? 'unset'
  }.invalid`;
  const inputs = [undefined, wanted, host, `https://${host}`, '1', '1s', '1MiB', 'true', '::'];
  for (const input of inputs) {
    const { data, error } = z.safeParse(schema, input);
    if (data !== undefined) return data;
    if (error?.issues.some((issue) => issue.path.length === 0 && fileRequestOf(issue))) {
      return new ReferencedFile(wanted, '');
    }
  }
  const [form] = formsOf(schema, undefined);
  return form?.type === 'array' ? [standIn(form.element, unresolved)] : wanted;
}
