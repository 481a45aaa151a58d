import { join } from "node:path";
import { parse } from "yaml";
import { scratchFolder, writeScratch } from "./files.js";
import { startService } from "./service.js";

const decoded = ({ data }) =>
  Object.fromEntries(Object.entries(data).map(([key, value]) => [key, atob(value)]));

/**
 * No pod can run here, so this starts the service with what a Deployment of the chart's would give it: its
 * arguments, variables and files. It listens on loopback, and its volumes are scratch folders.
 */
export async function startAsPod(cluster, namespace, name, adjust = (_config) => {}) {
  const { containers, volumes } = (await cluster.get("Deployment", namespace, name)).spec.template.spec;
  const [{ args, env: variables, envFrom = [], volumeMounts }] = containers;
  const secret = async (reference) => decoded(await cluster.get("Secret", namespace, reference.name));
  // Were these tests to run in a pod, the service must not find that cluster.
  const env = { KUBERNETES_SERVICE_HOST: "", KUBECONFIG: "" };
  for (const { secretRef } of envFrom) Object.assign(env, await secret(secretRef));
  for (const { name: variable, value, valueFrom } of variables)
    env[variable] = value ?? (await secret(valueFrom.secretKeyRef))[valueFrom.secretKeyRef.key];
  const volumeAt = (path) => {
    const mount = volumeMounts.find(({ mountPath }) => `${path}/`.startsWith(`${mountPath}/`));
    if (!mount) throw new Error(`Nothing is mounted at ${path}`);
    return volumes.find((volume) => volume.name === mount.name);
  };
  const [, , file, ...rest] = args;
  const { data } = await cluster.get("ConfigMap", namespace, volumeAt(file).configMap.name);
  const folder = scratchFolder();
  for (const [key, content] of Object.entries(data)) writeScratch(key, content, folder);
  const config = parse(data[file.split("/").at(-1)]);
  if (config.storage.path) {
    await cluster.get(
      "PersistentVolumeClaim",
      namespace,
      volumeAt(config.storage.path).persistentVolumeClaim.claimName,
    );
    config.storage.path = join(folder, config.storage.path);
  }
  Object.assign(config.server, { host: "127.0.0.1", port: 0 });
  adjust(config);
  const service = await startService(config, { folder, args: rest, env: { ...env, HOME: folder } });
  const headers = { authorization: `Bearer ${env.DRIFTWARDEN_TOKEN}` };
  return Object.assign(service, {
    env,
    container: containers[0],
    asAdmin: (method, path, body = undefined) => service.request(method, path, body, headers),
  });
}
