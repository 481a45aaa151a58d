import { AwsClient } from "aws4fetch";
import { freePort } from "../../scripts/free-port.mjs";
import { scratchFolder, writeScratch } from "./files.js";
import { findProgram, startProgram } from "./programs.js";
import { eventually } from "./service.js";

export const NO_SEAWEED = findProgram("weed") ? undefined : "SeaweedFS's weed is not on PATH";

const KEYS = { accessKeyId: "test-key", secretAccessKey: "test-secret" };

/** An S3 server with one bucket, `models`, which takes only signed requests. */
export async function startSeaweed() {
  const folder = scratchFolder();
  const credentials = [{ accessKey: KEYS.accessKeyId, secretKey: KEYS.secretAccessKey }];
  const identities = [{ name: "tester", credentials, actions: ["Admin", "Read", "Write", "List"] }];
  const config = writeScratch("s3.json", JSON.stringify({ identities }));
  const ports = await Promise.all(Array.from({ length: 8 }, () => freePort()));
  const listening = ["s3", "master", "volume", "filer"].flatMap((part, index) => [
    `-${part}.port=${ports[index]}`,
    `-${part}.port.grpc=${ports[index + 4]}`,
  ]);
  const args = [
    "server",
    `-dir=${folder}`,
    "-ip=127.0.0.1",
    "-ip.bind=127.0.0.1",
    "-s3",
    `-s3.config=${config}`,
  ];
  const small = [
    "-master.volumeSizeLimitMB=16",
    "-volume.max=32",
    "-master.telemetry=false",
    "-s3.port.iceberg=0",
  ];
  const stop = startProgram("weed", [...args, ...listening, ...small], { cwd: folder }, "SIGKILL");
  const endpoint = `http://127.0.0.1:${ports[0]}`;
  const client = new AwsClient({ ...KEYS, service: "s3", region: "us-east-1", retries: 0 });
  const send = (path, body) => client.fetch(`${endpoint}/models${path}`, { method: "PUT", body });
  const isStored = (path, body) =>
    send(path, body).then(
      ({ ok, status }) => ok || status === 409,
      () => false,
    );
  await eventually(async () => (await isStored("")) && isStored("/ready", "yes"), 80_000);
  return {
    stop,
    keys: KEYS,
    env: {
      AWS_ENDPOINT_URL: endpoint,
      AWS_ACCESS_KEY_ID: KEYS.accessKeyId,
      AWS_SECRET_ACCESS_KEY: KEYS.secretAccessKey,
    },
    async put(key, body) {
      const answer = await send(`/${key}`, body);
      if (!answer.ok) throw new Error(`Cannot store ${key}: ${answer.status}`);
    },
  };
}
