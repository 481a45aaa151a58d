/** Where the service shows docs/runbook.md, from its root. The UI imports this file. */
export function runbookPath(diagnosis: string | undefined): string {
  return diagnosis === undefined ? "runbook.html" : `runbook.html#${diagnosis}`;
}
