// Replays two series of the Numenta Anomaly Benchmark through the built `backtest`, with default settings.
// Usage: node bench/nab.mjs [FOLDER]
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

const CLI = resolve(import.meta.dirname, "../dist/bin.cjs");
const FOLDER = process.argv[2] ?? resolve(import.meta.dirname, "../../shared/data/nab");
const STEP = 5 * 60_000;
/** The benchmark's own probationary period serves as the reference. */
const REFERENCE_SHARE = 0.15;

const SERIES = [
  {
    file: "ec2_request_latency_system_failure.csv",
    detector: "latency",
    // A window needs 20 values to be judged, and an hour holds 12.
    windows: ["2h"],
    flags: ["--latency", "value"],
    anomalies: [
      [2014, 2148],
      [3328, 3462],
      [3956, 4031],
    ],
    lines: ({ time, value }) => [`${time},${value}`],
  },
  {
    file: "elb_request_count_8c0756.csv",
    detector: "traffic",
    windows: ["5m", "1h"],
    flags: [],
    anomalies: [
      [683, 883],
      [3582, 3782],
    ],
    lines: ({ time, value }) => Array(value).fill(`${time},1`),
  },
];

function readPoints(file) {
  const [, ...lines] = readFileSync(join(FOLDER, file), "utf8").trim().split("\n");
  return lines.map((line) => {
    const [time, value] = line.split(",");
    return { time: Date.parse(`${time.replace(" ", "T")}Z`), value: Number(value) };
  });
}

function replay({ lines, flags }, points, window, scratch) {
  const write = (name, some) => {
    writeFileSync(join(scratch, name), `time,value\n${some.flatMap(lines).join("\n")}\n`);
    return join(scratch, name);
  };
  const cut = Math.floor(points.length * REFERENCE_SHARE);
  const files = [
    "--reference",
    write("reference.csv", points.slice(0, cut)),
    "--log",
    write("log.csv", points.slice(cut)),
  ];
  const args = [CLI, "backtest", ...files, "--timestamp", "time", "--window", window, "--json", ...flags];
  return JSON.parse(execFileSync(process.execPath, args, { maxBuffer: 2 ** 28, timeout: 300_000 })).windows;
}

function score({ detector, anomalies }, points, windows) {
  const overlaps = ({ start, end }, [first, last]) =>
    Date.parse(start) < points[last].time + STEP && Date.parse(end) > points[first].time;
  const isFlagged = ({ findings }) =>
    findings.some((each) => each.detector === detector && ["warning", "critical"].includes(each.status));
  const found = anomalies.filter((anomaly) =>
    windows.some((each) => overlaps(each, anomaly) && isFlagged(each)),
  );
  const unlabelled = windows.filter((each) => !anomalies.some((anomaly) => overlaps(each, anomaly)));
  const alarms = unlabelled.filter(isFlagged);
  return {
    "anomalies found": `${found.length} of ${anomalies.length}`,
    "false alarms": `${alarms.length} of ${unlabelled.length} windows`,
    "of those, empty": alarms.filter(({ rows }) => rows === 0).length,
  };
}

const scratch = mkdtempSync(join(tmpdir(), "driftwarden-nab-"));
try {
  const results = SERIES.flatMap((series) => {
    const points = readPoints(series.file);
    return series.windows.map((window) => ({
      detector: series.detector,
      window,
      ...score(series, points, replay(series, points, window, scratch)),
    }));
  });
  console.table(results);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
