// npm run kafka [-- --port 9092] [-- --download]
import { join } from "node:path";
import { parseArgs } from "node:util";
import { CACHE, createBroker, download, missingTools } from "./broker.mjs";

async function main() {
  const { values } = parseArgs({
    options: { port: { type: "string", default: "9092" }, download: { type: "boolean" } },
  });
  if (!/^\d+$/.test(values.port)) throw new Error("--port takes a number; 0 picks a free port.");
  const missing = missingTools();
  if (missing) throw new Error(`${missing}.`);
  if (values.download) return download();

  console.log("Starting Kafka. The first run downloads it.");
  const folder = join(CACHE, "data");
  const broker = await createBroker({ folder, port: Number(values.port) });
  let stopping = false;
  for (const signal of ["SIGINT", "SIGTERM"]) {
    process.on(signal, async () => {
      stopping = true;
      await broker.stop();
      process.exit();
    });
  }
  await broker.start();
  console.log(`Kafka is ready, with its data in ${folder}. Ctrl-C stops it. In driftwarden.yaml:\n`);
  console.log(`kafka: {brokers: ["${broker.addresses.PLAINTEXT}"]}`);
  await broker.ended();
  if (!stopping) throw new Error("Kafka stopped by itself.");
}

await main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
