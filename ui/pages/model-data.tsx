import type { VNode } from "preact";
import { useContext } from "preact/hooks";
import { plural } from "../../src/common/text.js";
import type { ImportView } from "../../src/views/types.js";
import { ofModel, useApi } from "../app/api.js";
import { linkTo } from "../app/location.js";
import { Operation, WhoAndWhy } from "../app/operation.js";
import { Session } from "../app/session.js";
import { inWords, percent, shown } from "../format.js";
import { Panel, Table, When } from "../panels/parts.js";

const MOST_IMPORTS = 10;

/** What cannot be taken back needs the model's name typed out. */
function Confirmation({ model }: { model: string }): VNode {
  return (
    <>
      <WhoAndWhy />
      <label>
        This cannot be taken back. Type {model} to go on
        <input name="confirmation" required autocomplete="off" />
      </label>
    </>
  );
}

function confirmed(model: string, { confirmation, by, reason }: Record<string, string>): object {
  if (confirmation !== model) throw new Error("That is not the model's name.");
  return { by, reason };
}

function Erase({ model }: { model: string }): VNode {
  return (
    <Operation
      verb="Erase rows"
      question={`Erase rows of ${model}`}
      path={ofModel(model, "/erase")}
      body={({ column, value = "", ...fields }) => ({
        ...confirmed(model, fields),
        ...(column ? { where: { [column]: value } } : { ids: [value] }),
      })}
      outcome={({ erased, kept_in }: { erased: number; kept_in: string[] }) =>
        `Erased ${plural(erased, "row")}.${kept_in.length > 0 ? ` The value is still in ${kept_in.join(", ")}.` : ""}`
      }
    >
      <p>The rows go from the disk, with their labels and dead letters.</p>
      <label>
        Column (empty for the id)
        <input name="column" autocomplete="off" />
      </label>
      <label>
        Value
        <input name="value" required autocomplete="off" />
      </label>
      <Confirmation model={model} />
    </Operation>
  );
}

function Delete({ model }: { model: string }): VNode {
  return (
    <Operation
      verb="Delete model"
      question={`Delete all that is stored of ${model}`}
      path={ofModel(model)}
      method="DELETE"
      body={(fields) => confirmed(model, fields)}
      outcome={() => `Deleted ${model}.`}
    >
      <p>Its rows, labels, verdicts, incidents, releases and uploaded baselines go. Its audit log stays.</p>
      <Confirmation model={model} />
    </Operation>
  );
}

function ImportRow({
  model,
  shown: record,
  isAdmin,
}: {
  model: string;
  shown: ImportView;
  isAdmin: boolean;
}): VNode {
  const { id, name, by, status, progress, started_at, models, error } = record;
  const { predictions, from, to } = models.find((each) => each.model === model) ?? {};
  return (
    <tr>
      <td class="name">{name}</td>
      <td>
        {inWords(status)} {status === "evaluating" ? percent(progress) : error}
      </td>
      <td class="number">{shown(predictions)}</td>
      <td class="nowrap">
        {from && to && (
          <a href={linkTo(["models", model], { last: null, from, to })}>
            {from.slice(0, 10)} to {to.slice(0, 10)}
          </a>
        )}
      </td>
      <td class="wide">
        <When time={started_at} />, by {by}
      </td>
      <td>
        {isAdmin && status !== "undone" && (
          <Operation
            verb="Undo import"
            question={`Remove the rows that were imported from ${name}`}
            path={`imports/${encodeURIComponent(id)}`}
            method="DELETE"
            body={(fields) => confirmed(model, fields)}
            outcome={(removed: { predictions: number }) => `Removed ${plural(removed.predictions, "row")}.`}
          >
            <p>Their labels and the verdicts on them go too.</p>
            <Confirmation model={model} />
          </Operation>
        )}
      </td>
    </tr>
  );
}

/** A model's imports, and the ways to remove its data. */
export function DataPanel({ model }: { model: string }): VNode | null {
  const isAdmin = useContext(Session).me.scopes.includes("admin");
  const imports =
    useApi<{ imports: ImportView[] }>("imports", { model, limit: MOST_IMPORTS }).data?.imports ?? [];
  if (!isAdmin && imports.length === 0) return null;
  const tools = isAdmin && (
    <>
      <Erase model={model} />
      <Delete model={model} />
    </>
  );
  return (
    <Panel title="Stored data" tools={tools}>
      {imports.length > 0 && (
        <Table head={["Import", "Status", "#Rows", "Period", "Imported", ""]} cards>
          {imports.map((each) => (
            <ImportRow key={each.id} model={model} shown={each} isAdmin={isAdmin} />
          ))}
        </Table>
      )}
    </Panel>
  );
}

export function EvaluateNow({ model }: { model: string }): VNode {
  return (
    <Operation
      verb="Evaluate now"
      question={`Evaluate ${model} now`}
      path={ofModel(model, "/evaluate")}
      outcome={({ status }: { status: string }) =>
        status === "done" ? `Evaluated ${model}.` : "It is still being evaluated."
      }
    >
      <p>It may alert, as any evaluation may. A batch model's latest run is taken to be complete.</p>
    </Operation>
  );
}
