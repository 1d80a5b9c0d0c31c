import { execFile } from 'node:child_process';
import { mkdirSync, renameSync, symlinkSync, lstatSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder, writeFiles } from '../support/files.js';
import { freePort } from '../support/ports.js';
import { startCli } from '../support/process.js';
import { find, podOf } from './helm.js';

/** Writes a volume as the kubelet does: into a new folder, to which `..data` then swings. */
function project(folder, files, version) {
  mkdirSync(join(folder, version), { recursive: true });
  writeFiles(join(folder, version), files);
  symlinkSync(version, join(folder, '..next'));
  renameSync(join(folder, '..next'), join(folder, '..data'));
  for (const name of Object.keys(files)) {
    const link = join(folder, name);
    if (!lstatSync(link, { throwIfNoEntry: false })) symlinkSync(join('..data', name), link);
  }
}

/** Runs a container's `node` command to its end, or to that of the test. */
export function runCommand(t, [program, ...args], env) {
  t.equal(program, 'node', 'the command is one that the image has');
  return new Promise((resolve) => {
    // The test runner forces its loaders on every child.
    const command = ['NODE_OPTIONS=', process.execPath, ...args];
    const options = { env: { PATH: process.env.PATH, ...env } };
    const child = execFile('env', command, options, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, output: stdout + stderr }),
    );
    t.teardown(() => child.kill());
  });
}

/**
 * Stands in for the kubelet: runs the gateway's container with its mounts below a scratch folder,
 * and its ports moved to free ones on loopback. `objects` are the Secrets and ConfigMaps that
 * the release refers to, by name.
 */
export async function startPod(t, manifests, { objects = {}, env = {} } = {}) {
  const { containers, volumes } = podOf(manifests).spec;
  const container = containers.find(({ name }) => name === 'sallyport');
  const root = scratchFolder(t);
  const ports = {};
  for (const { name } of container.ports) ports[name] = await freePort();

  const mounts = new RegExp(
    container.volumeMounts.map(({ mountPath }) => mountPath).join('|'),
    'g',
  );
  const relocate = (text) =>
    container.ports.reduce(
      (moved, { name, containerPort }) =>
        moved.replace(new RegExp(`(?<=port"?: )${containerPort}\\b`), ports[name]),
      text.replace(mounts, (path) => root + path).replace(/\b0\.0\.0\.0\b/g, '127.0.0.1'),
    );

  let versions = 0;
  function update(rendered) {
    for (const { name, mountPath } of container.volumeMounts) {
      const { configMap, secret } = volumes.find((volume) => volume.name === name);
      const source = configMap?.name ?? secret?.secretName;
      mkdirSync(root + mountPath, { recursive: true });
      if (source === undefined) continue;
      const files = Object.entries(find(rendered, 'ConfigMap', source)?.data ?? objects[source]);
      const moved = Object.fromEntries(files.map(([file, text]) => [file, relocate(text)]));
      project(root + mountPath, moved, `..${versions++}`);
    }
  }
  update(manifests);

  const variables = { ...env };
  for (const { secretRef } of container.envFrom ?? []) {
    Object.assign(variables, objects[secretRef.name]);
  }
  for (const { name, value, valueFrom } of container.env ?? []) {
    variables[name] = value ?? objects[valueFrom.secretKeyRef.name][valueFrom.secretKeyRef.key];
  }
  const gateway = startCli(t, container.args.map(relocate), { cwd: root, env: variables });
  await gateway.waitFor(/"listening"/);

  /** Where the `NAME:PORT` of a Service leads. */
  function resolve(address) {
    const [name, port] = address.split(':');
    const { spec } = find(manifests, 'Service', name);
    return `127.0.0.1:${ports[spec.ports.find((one) => one.port === Number(port)).targetPort]}`;
  }

  return {
    ...gateway,
    update,
    url: (address) => `http://${resolve(address)}`,
    probes: () =>
      Promise.all(
        ['startup', 'readiness', 'liveness'].map(async (kind) => {
          const { port, path } = container[`${kind}Probe`].httpGet;
          return (await fetch(`http://127.0.0.1:${ports[port]}${path}`)).status;
        }),
      ),
    helmTest() {
      const [{ command, env }] = find(manifests, 'Pod').spec.containers;
      const addresses = env.map(({ name, value }) => [name, resolve(value)]);
      return runCommand(t, command, Object.fromEntries(addresses));
    },
  };
}
