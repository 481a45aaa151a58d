import { contained } from "../detectors/catch-errors.js";
import type { Detector, Evidence, ModelEvidence, SignalHistory } from "../detectors/detector.js";
import { DETECTORS } from "../detectors/registry.js";
import type { Measurement, Signal } from "../detectors/signal.js";
import { type Reading, type State, seriesKey } from "./history.js";

/** One subject, with the detector that measured it. */
export interface Measured extends Measurement {
  detector: Detector;
}

type PastOf = (detector: string) => SignalHistory;

function run(detector: Detector, rows: number, measure: () => Measurement[]): Measured[] {
  return contained(detector.name, rows, measure).map((measurement) => ({ ...measurement, detector }));
}

export function measureVersion(evidence: Evidence, pastOf: PastOf, detectors = DETECTORS): Measured[] {
  return detectors.flatMap((detector) =>
    detector.scope === "version"
      ? run(detector, evidence.current.rows, () => detector.measure(evidence, pastOf(detector.name)))
      : [],
  );
}

export function measureModel(evidence: ModelEvidence, pastOf: PastOf): Measured[] {
  return DETECTORS.flatMap((detector) =>
    detector.scope === "model"
      ? run(detector, evidence.current.rows, () => detector.measure(evidence, pastOf(detector.name)))
      : [],
  );
}

/** A signal's value on its scale; undefined where there is nothing to learn. */
export function scaledValue({ scale, value, error }: Signal): number | undefined {
  const scaled = scale.to(value);
  return Number.isFinite(scaled) && Number.isFinite(value) && Number.isFinite(error) ? scaled : undefined;
}

export function readingOf({ detector, subject }: Measured, signal: Signal, state: State): Reading[] {
  const value = scaledValue(signal);
  const key = seriesKey(detector.name, subject, signal.metric);
  return value === undefined ? [] : [{ key, value, error: signal.error, state }];
}

/** The readings of rows that are taken to be healthy, as the baseline's are. */
export function usualReadings(measured: readonly Measured[]): Reading[] {
  return measured.flatMap((each) => each.signals.flatMap((signal) => readingOf(each, signal, "usual")));
}
