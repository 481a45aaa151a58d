import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { iso, MINUTE } from "../../src/common/time.js";
import type { ComparedSide, ComparisonView } from "../../src/views/types.js";
import { ofModel, useApi } from "../app/api.js";
import { hereWith, linkTo, modelLink } from "../app/location.js";
import { Capped, Filter, Loaded, PageHead, passesFilter } from "../app/page.js";
import { currentRange } from "../app/range.js";
import { inWords, percent, shown } from "../format.js";
import { Comparison } from "../panels/feature.js";
import { Empty, Panel, Table } from "../panels/parts.js";

const SIDES = ["a", "b"] as const;
const MOST_COLUMNS = 8;

type Asked = Record<string, string | null>;

/** The address's two sides. By default B is the page's range, and A is as long a time before it. */
function askedIn(query: URLSearchParams): Asked {
  const { start, end } = currentRange();
  const [from, to] = [Math.floor(start / MINUTE) * MINUTE, Math.ceil(end / MINUTE) * MINUTE];
  const usual = {
    a_from: iso(Math.max(0, 2 * from - to)),
    a_to: iso(from),
    a_version: null,
    b_from: iso(from),
    b_to: iso(to),
    b_version: null,
  };
  return Object.fromEntries(Object.entries(usual).map(([name, value]) => [name, query.get(name) ?? value]));
}

function Chooser({ asked, versions }: { asked: Asked; versions: string[] }): VNode {
  const apply = (event: Event): void => {
    event.preventDefault();
    const fields = [...new FormData(event.currentTarget as HTMLFormElement)].map(([name, value]) => [
      name,
      name.endsWith("version") ? value || null : `${value}Z`,
    ]);
    location.hash = hereWith(Object.fromEntries(fields));
  };
  return (
    <form class="panel sides" onSubmit={apply}>
      {SIDES.map((side) => (
        <div key={side} class="buttons">
          {["from", "to"].map((end) => (
            <label key={end}>
              {side.toUpperCase()} {end} (UTC)
              <input
                type="datetime-local"
                name={`${side}_${end}`}
                defaultValue={asked[`${side}_${end}`]?.slice(0, 16)}
                required
              />
            </label>
          ))}
          <label>
            {side.toUpperCase()} version
            <input
              name={`${side}_version`}
              list="versions"
              placeholder="all"
              defaultValue={asked[`${side}_version`] ?? ""}
            />
          </label>
        </div>
      ))}
      <datalist id="versions">
        {versions.map((version) => (
          <option key={version} value={version} />
        ))}
      </datalist>
      <button type="submit" class="primary">
        Compare
      </button>
    </form>
  );
}

function Figures({ a, b }: ComparisonView): VNode {
  const row = (name: string, read: (side: ComparedSide) => string): VNode => (
    <tr key={name}>
      <td>{name}</td>
      <td class="number">{read(a)}</td>
      <td class="number">{read(b)}</td>
    </tr>
  );
  return (
    <Table head={["Figure", "#A", "#B"]}>
      {row("Rows", ({ rows }) => shown(rows))}
      {row("Errors", ({ error_rate }) => shown(error_rate, percent))}
      {row("Labels", ({ labels }) => shown(labels))}
      {Object.keys({ ...a.performance, ...b.performance }).map((name) =>
        row(inWords(name), ({ performance }) => shown(performance[name])),
      )}
    </Table>
  );
}

function Columns({ view, filter }: { view: ComparisonView; filter: string | null }): VNode {
  const empty = SIDES.find((side) => view[side].rows === 0);
  if (empty)
    return <Empty title={`${empty.toUpperCase()} has no rows`}>Choose another period or version.</Empty>;
  return (
    <Capped items={view.columns.filter(({ name }) => passesFilter(name, filter))} most={MOST_COLUMNS}>
      {(columns) => (
        <>
          {columns.map(({ name, metrics, distribution }) => (
            <Panel key={name} title={name} note={`PSI ${shown(metrics.psi)}`}>
              <Comparison distribution={distribution} sides={["A", "B"]} />
            </Panel>
          ))}
        </>
      )}
    </Capped>
  );
}

export function ComparePage({ model, query }: { model: string; query: URLSearchParams }): VNode {
  const address = [...query].filter(([name]) => name !== "q").join();
  // Held still, or a range that moves with the clock would wipe what is being typed.
  const asked = useMemo(() => askedIn(query), [address]);
  const view = useApi<ComparisonView>(ofModel(model, "/compare"), asked, 5 * MINUTE);
  const versions = [...new Set(SIDES.flatMap((side) => view.data?.[side].versions ?? []))];
  return (
    <>
      <PageHead
        title="Compare"
        trail={[
          ["Fleet", linkTo([])],
          [model, modelLink(model)],
        ]}
        tools={<Filter label="Find a column" />}
      />
      <Chooser key={address} asked={asked} versions={versions} />
      <Loaded from={view}>
        {(data) => (
          <>
            <Panel title="Overall" note="Columns follow, those that differ most first">
              <Figures {...data} />
            </Panel>
            <Columns view={data} filter={query.get("q")} />
          </>
        )}
      </Loaded>
    </>
  );
}
