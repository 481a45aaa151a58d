import type { VNode } from "preact";
import { overallStatus, type Status } from "../../src/common/finding.js";
import { type HeatRow, NOT_EVALUATED, STATUS_LETTERS } from "../../src/views/types.js";
import { wordFor } from "../panels/status.js";
import { runsOf } from "./scale.js";

const ROW = 22;
/** Marks differ in height, so that none depends on its colour. */
const HEIGHTS: Record<Status, number> = { no_data: 2, ok: 10, warning: 16, critical: ROW };
const STATUSES = ["ok", "warning", "critical", "no_data"] as const;

export const statusOf = (letter: string | undefined): Status | undefined =>
  STATUSES.find((status) => STATUS_LETTERS[status] === letter);

/** The worst of some letters' verdicts; undefined if none was evaluated. */
export function worstOf(letters: (string | undefined)[]): Status | undefined {
  const verdicts = letters.flatMap((letter) => statusOf(letter) ?? []).map((status) => ({ status }));
  return verdicts.length === 0 ? undefined : overallStatus(verdicts);
}

const isFlagged = (letter: string | undefined): boolean =>
  letter === STATUS_LETTERS.warning || letter === STATUS_LETTERS.critical;

/** One path for each kind of mark, with equal neighbours joined: a row is a handful of elements at any length. */
function Layer({ marks, kind }: { marks: (Status | undefined)[]; kind: string }): VNode | null {
  const runs = runsOf(marks).filter(({ item }) => item);
  if (runs.length === 0) return null;
  const paths = Object.entries(HEIGHTS).map(([mark, height]) => {
    const d = runs
      .filter(({ item }) => item === mark)
      .map(({ first, length }) => `M${first} ${(ROW - height) / 2}h${length}v${height}h${-length}z`)
      .join("");
    return d && <path key={mark} class={mark} d={d} />;
  });
  return (
    <svg class={kind} viewBox={`0 0 ${marks.length} ${ROW}`} preserveAspectRatio="none" aria-hidden="true">
      {paths}
    </svg>
  );
}

/** Each bucket's verdict on drift, unless its quality is worse. Quality faults are hatched. */
export function Marks({ drift, quality }: Pick<HeatRow, "drift" | "quality">): VNode {
  const marks = [...drift].map((letter, bucket): Status | undefined => {
    // Sound values say nothing of a drift that could not be judged.
    const counts = isFlagged(quality[bucket]) || letter === NOT_EVALUATED;
    return worstOf([letter, counts ? quality[bucket] : undefined]);
  });
  return (
    <span class="marks">
      <Layer kind="verdicts" marks={marks} />
      <Layer
        kind="hatching"
        marks={marks.map((mark, bucket) => (isFlagged(quality[bucket]) ? mark : undefined))}
      />
    </span>
  );
}

export function MarksKey(): VNode {
  const entry = (name: string, drift: Status, quality: Status = "ok"): VNode => (
    <li key={name}>
      <Marks drift={STATUS_LETTERS[drift]} quality={STATUS_LETTERS[quality]} />
      {name}
    </li>
  );
  return (
    <ul class="legend heat-key">
      {STATUSES.map((status) => entry(wordFor(status), status))}
      {entry("Quality fault", "ok", "critical")}
    </ul>
  );
}
