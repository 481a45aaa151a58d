import { InputError } from "../common/errors.js";
import type { Finding } from "../common/finding.js";
import { plural } from "../common/text.js";
import { type GateResult, type GateRules, judgeGate } from "../releases/gate.js";
import type { EmbeddedEngine } from "../store/db/engine.js";
import { compareFiles } from "./check.js";
import type { FileJob } from "./open-files.js";

/** Where the champion's answers are. The file is the holdout, and the columns the candidate's, unless given. */
export interface ChampionAnswers {
  file: string | undefined;
  prediction: string | undefined;
  score: string | undefined;
}

function performanceIn(findings: readonly Finding[]): (Finding & { positive_class?: string }) | undefined {
  return findings.find(({ detector }) => detector === "performance");
}

function championJob(job: FileJob, { file, prediction, score }: ChampionAnswers, own: Finding[]): FileJob {
  const { columns, performance } = job.settings;
  const answers = (prediction ?? score) === undefined ? {} : { prediction, score };
  const ignore = columns.ignore.filter((name) => name !== prediction && name !== score);
  // With an id, a file of bare predictions takes the holdout's labels.
  const labels = job.labels ?? (file !== undefined && columns.id !== undefined ? job.current : undefined);
  const positive_class = performanceIn(own)?.positive_class;
  return {
    ...job,
    current: file ?? job.current,
    labels,
    detectors: [],
    settings: {
      ...job.settings,
      columns: { ...columns, ...answers, ignore },
      performance: { ...performance, positive_class },
    },
  };
}

/** Judges a holdout file, `job.current`, as one version's rows. */
export async function gateFiles(
  engine: EmbeddedEngine,
  given: FileJob,
  champion: ChampionAnswers | undefined,
  rules: GateRules,
): Promise<GateResult> {
  const { columns } = given.settings;
  const theirs =
    champion?.file === undefined ? [champion?.prediction ?? [], champion?.score ?? []].flat() : [];
  const roles = { ...columns, version: undefined, ignore: [...columns.ignore, ...theirs] };
  const job = { ...given, settings: { ...given.settings, columns: roles } };
  const { findings } = await compareFiles(engine, job);
  const rival = champion && (await compareFiles(engine, championJob(job, champion, findings))).findings;
  const [rows = 0, rivalRows = 0] = [findings, rival ?? findings].map((each) => performanceIn(each)?.rows);
  if (rows !== rivalRows) {
    const counts = `The candidate answers ${plural(rows, "labelled row")} and the champion ${rivalRows.toLocaleString("en-US")}`;
    throw new InputError(`${counts}. They must be judged on the same rows.`);
  }
  return judgeGate(findings, rival, rules);
}
