import { defineConfig } from "vitest/config";
import whole, { PLATFORM } from "./vitest.config.js";

const { plugins, test } = whole({ mode: "built" });

// One at a time, because their windows and sessions are seconds long and must not be starved.
export default defineConfig({ plugins, test: { ...test, include: PLATFORM, exclude: [], maxWorkers: 1 } });
