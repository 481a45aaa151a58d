import { existsSync, statfsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const [SOURCE, BUILD] = ["src/", "dist/"].map((folder) => fileURLToPath(new URL(folder, import.meta.url)));

/** Long runs of the whole product, on real clocks or beside other programs. `npm run test:platform` runs them. */
export const PLATFORM = [
  "test/platform/**/*.test.ts",
  "test/**/*service.test.ts",
  "test/client/frames.test.ts",
  "test/deploy/deployment.test.ts",
  "test/ingest/{answers,durability,import,kafka,labels}.test.ts",
  "test/offline/alert-rates.test.ts",
  "test/removal/removal.test.ts",
  "test/responder/targets/mlflow.test.ts",
  "test/runtime/history.test.ts",
  "test/server/{access,serve}.test.ts",
  "test/store/server.test.ts",
  "test/ui/{browser,operations}.test.ts",
];

// Hundreds of stores are made and synced. A killed process loses no more in memory than on a disk.
const memory = existsSync("/dev/shm") ? statfsSync("/dev/shm") : undefined;
const scratch = memory && memory.bavail * memory.bsize > 8e9 ? { TMPDIR: "/dev/shm" } : {};

// The test runner's own modules run slower than Node's, so `npm test` runs the code that it has just built.
const built = {
  name: "built-source",
  enforce: "pre",
  resolveId(name, importer) {
    const path = name.startsWith(".") && importer ? resolve(dirname(importer), name) : "";
    return path.startsWith(SOURCE) ? path.replace(SOURCE, BUILD) : undefined;
  },
};

export default defineConfig(({ mode }) => ({
  plugins: mode === "built" ? [built] : [],
  test: {
    include: ["test/**/*.test.ts"],
    exclude: PLATFORM,
    // The embedded engine allows one data directory per process, so each file gets its own.
    pool: "forks",
    maxWorkers: 3,
    server: { deps: { external: [/\/dist\//] } },
    // The AWS chain would end by asking for a cloud machine's role, which is not on loopback.
    env: { ...scratch, AWS_EC2_METADATA_DISABLED: "true" },
    testTimeout: 90_000,
    hookTimeout: 90_000,
  },
}));
