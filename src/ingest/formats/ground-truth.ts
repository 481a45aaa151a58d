import { isObject } from "../event-schema.js";
import { jsonOrUndefined } from "../json.js";

export const isGroundTruth = (record: Record<string, unknown>): boolean => isObject(record.groundTruthData);

/** A line of a SageMaker ground-truth file as a label event. Any other line stays as it is. */
export function labelOfGroundTruth(line: Buffer): Buffer {
  const record = line.includes("groundTruthData") ? jsonOrUndefined(line) : undefined;
  if (!isObject(record) || !isObject(record.groundTruthData)) return line;
  const { data, encoding } = record.groundTruthData;
  const label =
    typeof data === "string"
      ? Buffer.from(data, encoding === "BASE64" ? "base64" : "utf8")
          .toString()
          .trim()
      : data;
  // It is called the event's id, and holds the capture's `inferenceId` where there is one.
  const id = isObject(record.eventMetadata) ? record.eventMetadata.eventId : undefined;
  return Buffer.from(JSON.stringify({ id, label }));
}
