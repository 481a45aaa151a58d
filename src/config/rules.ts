import { z } from "zod";
import { severity } from "./values.js";

/** A string, a quoted name, a comment's start, a number, a word, or any other character. */
const TOKEN =
  /'(?:[^'\\]|\\.|'')*'|`(?:[^`\\]|\\.|``)*`|"(?:[^"\\]|\\.|"")*"|--|\/[*/]|\d[\w.]*|[a-z_]\w*|\S/gis;

/** Functions that multiply rows, wait, or read something other than the row. */
const NOT_OF_THE_ROW =
  /^(arrayJoin|unnest|untuple|file|sleep(EachRow)?|(dict|joinGet)\w*|(global)?(not)?(null)?in\w+set)$/i;

function tokenProblem(token: string, next = ""): string | undefined {
  if (["'", "`", '"'].includes(token)) return `has a ${token} that is never closed`;
  if (token === ";") return "has a semicolon: a rule is one expression";
  if (["--", "/*", "//", "#"].includes(token)) return "has a comment: put it in the YAML instead";
  if (/^(\$|[^\p{ASCII}])/u.test(token)) return `has a bare ${token}: put odd names in backquotes`;
  if (/^select$/i.test(token)) return "has a subquery: a rule sees one row at a time";
  if (/^in$/i.test(token) && !["(", "["].includes(next))
    return "has IN without a list in brackets: a rule cannot read tables";
  if (next === "(" && NOT_OF_THE_ROW.test(unquoted(token)))
    return `calls ${token}: a rule sees one row at a time`;
  return undefined;
}

function unquoted(token: string): string {
  if (!/^[`"]./s.test(token)) return token;
  const escapes = new RegExp(String.raw`\\(.)|(${token[0]})\2`, "gs");
  return token.slice(1, -1).replace(escapes, "$1$2");
}

/** What keeps a text from being one expression over one row, as far as can be told without the engine. */
function expressionProblem(expression: string): string | undefined {
  const tokens = expression.match(TOKEN) ?? [];
  if (tokens.length === 0) return "is empty";
  let depth = 0;
  for (const [index, token] of tokens.entries()) {
    const problem = tokenProblem(token, tokens[index + 1]);
    if (problem) return problem;
    depth += Number("([".includes(token)) - Number(")]".includes(token));
    if (depth < 0) return "closes a bracket that was never opened";
    if (depth === 0 && token === ",") return "has a comma outside brackets: a rule is one expression";
  }
  return depth > 0 ? "has a bracket that is never closed" : undefined;
}

/** Every word and quoted name in an expression: the columns that it reads are among them. */
export function namesIn(expression: string): Set<string> {
  return new Set((expression.match(TOKEN) ?? []).filter((token) => /^[a-z_`"]/i.test(token)).map(unquoted));
}

export const rulesSchema = z.record(
  z.string(),
  z.strictObject({
    expression: z
      .string()
      .superRefine((expression, context) => {
        const problem = expressionProblem(expression);
        if (problem) context.addIssue({ code: "custom", message: `${problem}.` });
      })
      .describe("A ClickHouse condition over column names, true for a good row."),
    severity: severity.default("critical").describe("The status when too many rows break the rule."),
    tolerate: z.number().min(0).lt(1).default(0).describe("The share of rows that may break the rule."),
  }),
);
