import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parse, parseAllDocuments } from 'yaml';
import { scratchFolder } from '../support/files.js';
import { findProgram, needs } from '../support/programs.js';

export const needsHelm = needs('helm');

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CHART = join(ROOT, 'helm');
export const ciValues = (name) =>
  parse(readFileSync(join(CHART, 'ci', `${name}-values.yaml`), 'utf8'));

/** Runs Helm with none of this user's clusters or repositories. `values` are a map, or text. */
export function helm(t, args, values) {
  const home = scratchFolder(t, { 'values.yaml': values ?? {} });
  const all = values === undefined ? args : [...args, '--values', join(home, 'values.yaml')];
  const options = { env: { HOME: home }, encoding: 'utf8' };
  const { status, stdout, stderr } = spawnSync(findProgram('helm'), all, options);
  if (status !== 0) throw new Error(stderr + stdout);
  return stdout;
}

/** The manifests, read as Kubernetes reads them: by YAML 1.1. */
export function render(t, values, { chart = CHART, release = 'edge' } = {}) {
  return parseAllDocuments(helm(t, ['template', release, chart], values), { version: '1.1' })
    .map((document) => {
      if (document.errors.length > 0) throw document.errors[0];
      return document.toJS();
    })
    .filter(Boolean);
}

export const find = (manifests, kind, name) =>
  manifests.find((one) => one.kind === kind && (name === undefined || one.metadata.name === name));

export const podOf = (manifests) => find(manifests, 'Deployment').spec.template;

/** A copy of the sidecar example, with its dependency in place. */
export function sidecarChart(t) {
  const copy = scratchFolder(t);
  for (const folder of ['helm', 'examples/sidecar']) {
    cpSync(join(ROOT, folder), join(copy, folder), { recursive: true });
  }
  const chart = join(copy, 'examples/sidecar');
  helm(t, ['dependency', 'update', chart]);
  return chart;
}
