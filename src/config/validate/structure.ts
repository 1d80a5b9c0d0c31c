import type { z } from 'zod';
import type { KeyPath } from '../../core/finding.js';
import { childOf } from '../source.js';

export type Schema = z.core.$ZodType;
export type Definition = z.core.$ZodTypes['_zod']['def'];

/** `_zod.def` is zod's documented way for tools to look into a schema. */
export function definitionOf(schema: Schema): Definition {
  return (schema as z.core.$ZodTypes)._zod.def;
}

/** The forms that a schema accepts, seen through its wrappers, conversions and unions. */
export function formsOf(schema: Schema, value: unknown): Definition[] {
  const def = definitionOf(schema);
  if ('innerType' in def) return formsOf(def.innerType, value);
  if (def.type === 'lazy') return formsOf(def.getter(), value);
  if (def.type === 'pipe') return formsOf(isPreprocess(def) ? def.out : def.in, value);
  if (def.type !== 'union') return [def];
  const key = discriminatorOf(def);
  const tag = key === undefined ? undefined : (childOf(value, key) as z.core.util.Primitive);
  return def.options
    .filter((option) => key === undefined || option._zod.propValues?.[key]?.has(tag))
    .flatMap((option) => formsOf(option, value));
}

export function isPreprocess(pipe: z.core.$ZodPipeDef): boolean {
  return definitionOf(pipe.in).type === 'transform';
}

export function discriminatorOf(union: z.core.$ZodUnionDef): string | undefined {
  return (union as Partial<z.core.$ZodDiscriminatedUnionDef>).discriminator;
}

/** The keys that a map may have, each with its schema. */
export function keysOf(schema: Schema | undefined, value: unknown): Map<string, Schema> {
  const forms = schema === undefined ? [] : formsOf(schema, value);
  return new Map(forms.flatMap((def) => (def.type === 'object' ? Object.entries(def.shape) : [])));
}

/** The schema that applies at a path into `value`. */
export function schemaAt(root: Schema, value: unknown, path: KeyPath): Schema | undefined {
  const [key, ...rest] = path;
  if (key === undefined) return root;
  for (const def of formsOf(root, value)) {
    // A single item may stand for a list, and then the path has no index.
    if (def.type === 'array' && typeof key !== 'number') return schemaAt(def.element, value, path);
    const child = childSchema(def, key);
    if (child !== undefined) return schemaAt(child, childOf(value, key), rest);
  }
  return undefined;
}

function childSchema(def: Definition, key: PropertyKey): Schema | undefined {
  if (def.type === 'array') return def.element;
  if (def.type === 'record') return def.valueType;
  return def.type === 'object' && Object.hasOwn(def.shape, key)
    ? def.shape[String(key)]
    : undefined;
}

/** Whether a schema takes only maps. */
export function takesMap(schema: Schema): boolean {
  return formsOf(schema, undefined).every(({ type }) => type === 'object' || type === 'record');
}
