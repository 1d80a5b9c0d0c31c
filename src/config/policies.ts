import type { KeyPath } from '../core/finding.js';
import { compilePolicy } from '../policy/compile.js';
import type { Policy } from '../policy/model.js';
import { chainReferences } from './cross-checks.js';
import { readPolicies } from './load-policy.js';
import { Loading } from './loading.js';
import { findPolicyFiles } from './policy-files.js';
import type { Settings } from './schema.js';
import type { Source } from './source.js';

/** The gateway's file, and the configuration's other files, which may share a folder with policies. */
export interface Around {
  readonly source: Source;
  readonly settings: Settings | undefined;
  readonly others: readonly string[];
}

/** Reads and compiles the policy files that a key of the gateway's file names. */
export async function loadPolicy(
  key: KeyPath,
  { source, settings, others }: Around,
  loading: Loading,
): Promise<Policy> {
  const { sources, documents } = await readPolicies(
    await findPolicyFiles(source, key, others, loading),
    loading,
  );
  const { policy, findings } = compilePolicy(documents, {
    matching: settings?.matching ?? 'lenient',
  });
  for (const finding of findings) loading.report(finding);
  for (const problem of chainReferences(source, sources)) loading.error(problem);
  return policy;
}

/** A mistake in the candidate must not keep the live policies from loading, so it is a warning. */
export async function loadShadow(around: Around, loading: Loading): Promise<Policy | undefined> {
  if (around.settings?.shadow === undefined) return undefined;
  const apart = new Loading(loading.options);
  const policy = await loadPolicy(['shadow', 'policies'], around, apart);
  for (const file of apart.files) loading.files.add(file);
  const errors = apart.findings.filter(({ severity }) => severity === 'error');
  for (const error of errors) {
    loading.report({
      ...error,
      severity: 'warning',
      message: `the shadow policies are off: ${error.message}`,
    });
  }
  return errors.length === 0 ? policy : undefined;
}
