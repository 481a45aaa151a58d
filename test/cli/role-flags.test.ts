import { expect, test } from "vitest";
import { rolesFrom } from "../../src/cli/file-options.js";
import { columnsSchema } from "../../src/config/model.js";

const roles = (flags, configured = {}) => rolesFrom(flags, columnsSchema.parse(configured));

test.each([
  [{ prediction: "y", label: "y" }, "--prediction and --label"],
  [{ id: "y", versionColumn: "y" }, "--id and --version-column"],
  [{ protected: ["x", "y"], ignore: ["y"] }, "--protected and --ignore"],
  [{ numeric: ["y"], categorical: ["y"] }, "--numeric and --categorical"],
])("%j is refused", (flags, both) => expect(() => roles(flags)).toThrow(`"y" cannot be both ${both}`));

test("roles that can share a column do", () => {
  const flags = { id: "t", timestamp: "t", protected: ["s"], segments: ["s"], categorical: ["s"] };
  expect(roles(flags)).toMatchObject(flags);
});

test("a flag takes its column out of a configured role that it cannot share", () => {
  const configured = { prediction: "y", score: "p", ignore: ["sex", "row"], numeric: ["zip", "age"] };
  expect(roles({ label: "y", protected: ["sex"], categorical: ["zip"] }, configured)).toEqual(
    columnsSchema.parse({
      label: "y",
      score: "p",
      protected: ["sex"],
      ignore: ["row"],
      numeric: ["age"],
      categorical: ["zip"],
    }),
  );
});
