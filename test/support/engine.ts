import { afterAll } from "vitest";
import { EmbeddedEngine } from "../../src/store/db/engine.js";

/** The test file's one embedded engine. */
export const engine = EmbeddedEngine.scratch();
afterAll(() => engine.close());
