#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { InputError } from "../common/errors.js";
import { MANIFEST } from "../common/manifest.js";
import { printable } from "../common/text.js";
import { addAlertCommands } from "./alerts.js";
import { addAuditCommand } from "./audit.js";
import { addBacktestCommand } from "./backtest.js";
import { addBaselineCommand } from "./baseline.js";
import { addCheckCommand } from "./check.js";
import { addDeadLettersCommand } from "./dead-letters.js";
import { addDemoCommand } from "./demo.js";
import { addDocumentCommands } from "./documents.js";
import { addEvaluateCommand } from "./evaluate.js";
import { addFeedbackCommand } from "./feedback.js";
import { addGateCommand } from "./gate.js";
import { addImportCommand } from "./import.js";
import { addImportsCommand } from "./imports.js";
import { addInitCommand } from "./init.js";
import { addNotifyTestCommand } from "./notify-test.js";
import { addReleaseCommands } from "./release.js";
import { addRemoveCommands } from "./remove.js";
import { addReportCommand } from "./report.js";
import { addResponderCommands } from "./responder.js";
import { addServeCommand } from "./serve.js";
import { addSilenceCommand } from "./silence.js";
import { addSkewCommand } from "./skew.js";
import { addStatusCommand } from "./status.js";
import { ignoreClosedPipes } from "./terminal.js";

const COMMANDS = [
  addDemoCommand,
  addInitCommand,
  addCheckCommand,
  addBacktestCommand,
  addGateCommand,
  addSkewCommand,
  addServeCommand,
  addStatusCommand,
  addReportCommand,
  addDocumentCommands,
  addBaselineCommand,
  addAlertCommands,
  addSilenceCommand,
  addResponderCommands,
  addFeedbackCommand,
  addReleaseCommands,
  addAuditCommand,
  addNotifyTestCommand,
  addImportCommand,
  addImportsCommand,
  addEvaluateCommand,
  addRemoveCommands,
  addDeadLettersCommand,
];

const UNUSABLE = 2;

const program = new Command("driftwarden")
  .description(MANIFEST.description)
  .version(MANIFEST.version)
  // So that a command can have a --version of its own.
  .enablePositionalOptions()
  .exitOverride();
for (const add of COMMANDS) add(program);

ignoreClosedPipes();
try {
  await program.parseAsync();
} catch (error) {
  // Never 1, which tells a pipeline that a finding failed the check.
  process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : UNUSABLE;
  if (error instanceof InputError) console.error(error.message.split("\n").map(printable).join("\n"));
  else if (!(error instanceof CommanderError)) console.error(error);
}
