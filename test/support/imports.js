import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';

const ROOT = join(import.meta.dirname, '../..');

export const readProjectFile = (path) => readFileSync(join(ROOT, path), 'utf8');

/** The text of each JavaScript and TypeScript file in these folders and at the top, by path. */
export function readSources(folders) {
  const nested = folders.flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true }).map((name) => join(folder, name)),
  );
  const paths = [...readdirSync(ROOT), ...nested].filter((path) => /\.[cm]?[jt]s$/.test(path));
  return Object.fromEntries(paths.map((path) => [path, readProjectFile(path)]));
}

/**
 * What a file loads: `{ from, file }` within the project, or else `{ from, module }`.
 * `names` are those imported, with `*` for the whole module.
 */
export function importsOf(from, text) {
  const found = [];
  const visit = (node) => {
    const specifier = specifierOf(node);
    if (specifier !== undefined) {
      const clause = node.importClause;
      const named = clause?.name ? undefined : clause?.namedBindings?.elements;
      found.push({
        from,
        ...resolve(from, specifier),
        names: named?.map((each) => (each.propertyName ?? each.name).text) ?? ['*'],
        isTypeOnly: Boolean((clause ?? node).isTypeOnly) || ts.isImportTypeNode(node),
      });
    }
    ts.forEachChild(node, visit);
  };
  visit(ts.createSourceFile(from, text, ts.ScriptTarget.Latest));
  return found;
}

function specifierOf(node) {
  if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node))
    return node.moduleSpecifier?.text;
  if (ts.isImportTypeNode(node)) return node.argument.literal.text;
  if (ts.isNewExpression(node) && node.expression.text === 'Worker') {
    const script = literalOf(node.arguments[0].arguments?.[0]);
    return script && `./${script}`;
  }
  if (!ts.isCallExpression(node)) return undefined;
  const callee = node.expression;
  const loads =
    callee.kind === ts.SyntaxKind.ImportKeyword ||
    callee.text === 'require' ||
    callee.expression?.text === 'createRequire';
  return loads ? literalOf(node.arguments[0]) : undefined;
}

/** The start of a template is enough to name a package. */
function literalOf(node) {
  if (node === undefined) return undefined;
  return ts.isStringLiteralLike(node) ? node.text : node.head?.text || undefined;
}

function resolve(from, specifier) {
  if (!/^[.#]/.test(specifier)) return { module: specifier };
  const path = specifier.startsWith('#') ? specifier.slice(1) : join(dirname(from), specifier);
  return { file: path.replace(/^(?:dist|src)\/(.*)\.js$/, 'src/$1.ts') };
}
