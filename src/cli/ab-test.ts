import { type Command, Option } from "commander";
import { formatNumber, plural, printable } from "../common/text.js";
import { BUILT_IN_METRICS } from "../releases/ab-metric.js";
import type { AbTestResult } from "../releases/ab-test.js";
import { addRemoteOptions, callService, type RemoteOptions } from "./remote.js";
import { paint, print, terminalOf, wrap } from "./terminal.js";

const ASKED = ["metric", "against", "direction", "significance", "from", "to"] as const;

type Options = RemoteOptions & Partial<Record<(typeof ASKED)[number], string>> & { json?: boolean };

function render({ winner, reason, challenger, champion, interval, significance }: AbTestResult): string {
  const terminal = terminalOf(process.stdout);
  const rows = [challenger, champion].map((arm) => `${plural(arm.rows, "row")} of version ${arm.version}`);
  const level = interval
    ? ` The interval holds at all looks, at significance ${formatNumber(significance)}.`
    : "";
  const lines = [reason, `Compared ${rows.join(" with ")}.${level}`].flatMap((text) =>
    wrap(text, terminal.width - 2),
  );
  const title = winner === null ? "Undecided" : `Version ${winner} wins`;
  return [paint(terminal, "bold", printable(title)), ...lines].join("\n  ");
}

async function compare(model: string, version: string, options: Options): Promise<void> {
  const query = new URLSearchParams();
  for (const name of ASKED) if (options[name] !== undefined) query.set(name, options[name]);
  const path = `/v1/models/${encodeURIComponent(model)}/releases/${encodeURIComponent(version)}/ab-test`;
  const verdict = await callService<AbTestResult>(options, `${path}?${query}`);
  print(options.json ? JSON.stringify(verdict) : render(verdict));
}

export function addAbTestCommand(release: Command): void {
  addRemoteOptions(release.command("ab-test <model> <version>"))
    .description("say whether a version is better than the champion on one metric, and by how much")
    .requiredOption("--metric <name>", `${BUILT_IN_METRICS.join(", ")}, or one of the events' own metrics`)
    .option("--against <version>", "the version to compare with (default: the champion)")
    .addOption(
      new Option("--direction <direction>", "for an event's own metric (default: as configured)").choices([
        "higher_is_better",
        "lower_is_better",
      ]),
    )
    .option("--significance <chance>", "of a false winner, over all looks (default: 0.05)")
    .option("--from <time>", "when the test began (default: when both versions had sent events)")
    .option("--to <time>", "when it ended (default: now)")
    .option("--json", "print only JSON")
    .action(compare);
}
