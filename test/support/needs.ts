/** Whether a missing program or data set fails a test. Elsewhere it skips it. */
const REQUIRED = process.env.CI === "true";

/** For `skipIf`: why tests cannot run, or undefined if they can. Under CI they run, and fail. */
export const unlessCi = (missing) => (REQUIRED ? undefined : missing);

/** Skips the calling test if `missing` says why it cannot run, or fails it under CI. */
export function need(context, missing) {
  if (missing && REQUIRED) throw new Error(`${missing}. Under CI=true that is a failure.`);
  context.skip(Boolean(missing), missing || undefined);
}
