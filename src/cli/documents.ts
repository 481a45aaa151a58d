import { type Command, Option } from "commander";
import { printable } from "../common/text.js";
import { iso } from "../common/time.js";
import { spanOf } from "./period.js";
import { addRemoteOptions, fetchText, type RemoteOptions } from "./remote.js";
import { print } from "./terminal.js";

interface Options extends RemoteOptions {
  format?: string;
  output?: string;
}

async function write(options: Options, path: string, query: Record<string, string> = {}): Promise<void> {
  const { output, format = /\.html?$/i.test(output ?? "") ? "html" : "markdown" } = options;
  const text = await fetchText(
    options,
    `${path}?${new URLSearchParams({ ...query, format })}`,
    `text/${format}`,
  );
  if (output === undefined) return print(text.trimEnd());
  const { writeText } = await import("../report/file.js");
  writeText(output, text);
  print(`Wrote ${printable(output)}.`);
}

function addOptions(command: Command): Command {
  return addRemoteOptions(command)
    .addOption(
      new Option("--format <format>", "default: html if --output ends in .html, or else markdown").choices([
        "markdown",
        "html",
      ]),
    )
    .option("--output <file>", "where to write it (default: standard output)");
}

export function addDocumentCommands(program: Command): void {
  addOptions(program.command("postmortem"))
    .description("write an incident's post-mortem, as Markdown or HTML")
    .argument("<incident>", "its id, from `driftwarden incidents --all`")
    .action((id: string, options: Options) =>
      write(options, `/v1/incidents/${encodeURIComponent(id)}/postmortem`),
    );
  addOptions(program.command("model-card"))
    .description("write a model's card, as Markdown or HTML")
    .argument("<model>", "its name")
    .option("--from <time>", "an ISO 8601 time, or how long before --to", "30d")
    .option("--to <time>", "an ISO 8601 time (default: now)")
    .action((model: string, options: Options & { from: string; to?: string }) => {
      const { start, end } = spanOf(options, Date.now());
      return write(options, `/v1/models/${encodeURIComponent(model)}/card`, {
        from: iso(start),
        to: iso(end),
      });
    });
}
