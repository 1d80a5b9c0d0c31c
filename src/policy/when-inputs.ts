import type { ASTNode } from '@marcbachmann/cel-js';
import { isRecord } from '../core/claims.js';
import type { When } from './model.js';

export function nodesOf(value: unknown): ASTNode[] {
  if (Array.isArray(value)) return value.flatMap(nodesOf);
  if (!isRecord(value) || !('op' in value)) return [];
  return [value as unknown as ASTNode, ...nodesOf(value.args)];
}

/** For `owner.name` and `owner['name']`, the two names. */
export function fieldOf(node: ASTNode): { owner: string; name: string } | undefined {
  if (node.op !== '.' && node.op !== '.?' && node.op !== '[]' && node.op !== '[?]')
    return undefined;
  const [owner, key] = node.args;
  const name = typeof key === 'string' ? key : key.op === 'value' ? key.args : undefined;
  return owner.op === 'id' && typeof name === 'string' ? { owner: owner.args, name } : undefined;
}

/** What an expression reads. A variable that it uses in any way but by a named field is read whole. */
export function inputsOf(nodes: readonly ASTNode[]): Pick<When, 'fieldsOf' | 'namesSought'> {
  const fields = nodes.flatMap((node) => fieldOf(node) ?? []);
  const fieldsOf: When['fieldsOf'] = (variable) => {
    const names = fields.filter(({ owner }) => owner === variable).map(({ name }) => name);
    const uses = nodes.filter((node) => node.op === 'id' && node.args === variable);
    return uses.length > names.length ? 'all' : names;
  };
  const namesSought: When['namesSought'] = (list) => {
    const reads = fieldsOf('identity');
    const names = nodes.flatMap((node) => {
      if (node.op !== 'in') return [];
      const [literal, among] = node.args;
      const field = fieldOf(among);
      const isList = field?.owner === 'identity' && field.name === list;
      return isList && literal.op === 'value' && typeof literal.args === 'string'
        ? literal.args
        : [];
    });
    const isWhole = reads === 'all' || reads.filter((name) => name === list).length > names.length;
    return isWhole ? 'all' : names;
  };
  return { fieldsOf, namesSought };
}

export function readsRequest(
  { fieldsOf }: Pick<When, 'fieldsOf'>,
  name: 'path' | 'host' | 'ip' | 'headers',
): boolean {
  const fields = fieldsOf('request');
  return fields === 'all' || fields.includes(name);
}
