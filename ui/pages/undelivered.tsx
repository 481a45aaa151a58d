import type { VNode } from "preact";
import { plural } from "../../src/common/text.js";
import { useApi } from "../app/api.js";
import { modelLink } from "../app/location.js";
import { Operation } from "../app/operation.js";
import { Loaded, PageHead, Pager } from "../app/page.js";
import { Empty, Panel, Table, When } from "../panels/parts.js";
import type { DeadLetter, Delivery } from "../records.js";

const PAGE = 25;

type Paged<T> = T & { next_cursor: string | null };

interface Replay {
  replayed: number;
  remaining: number;
  rejected: { reason: string }[];
}

function ReplayOne({ letter: { id, payload, truncated } }: { letter: DeadLetter }): VNode {
  const outcome = ({ rejected: [fault] }: Replay): string => {
    if (fault) throw new Error(`It is still refused: ${fault.reason}`);
    return "The event is stored.";
  };
  // Unless it was edited, the stored bytes are replayed: what is shown may be cut, or not have been UTF-8.
  const lines = (text = ""): string => text.replace(/\r\n?/g, "\n");
  const body = (fields: Record<string, string>): object => ({
    ids: [id],
    ...(!truncated && lines(fields.payload) !== lines(payload) && { payload: fields.payload ?? "" }),
  });
  return (
    <Operation
      verb="Replay"
      question="Send this event through ingestion again"
      path="dead-letters/replay"
      body={body}
      outcome={outcome}
    >
      <label>
        {truncated
          ? "The start of the payload, which is too long to correct here"
          : "The payload, which you can correct"}
        <textarea name="payload" rows={10} defaultValue={payload} readOnly={truncated} spellcheck={false} />
      </label>
    </Operation>
  );
}

function LetterRow({ letter }: { letter: DeadLetter }): VNode {
  const { produced_at, model, kind, origin, reason, payload } = letter;
  return (
    <tr>
      <td class="nowrap">
        <When time={produced_at} seconds />
        <p class="muted small">{kind}</p>
      </td>
      <td class="name">{model ?? <span class="muted">no model</span>}</td>
      <td class="wide">
        {reason} <span class="muted small">({origin})</span>
        <code class="muted two-lines">{payload}</code>
      </td>
      <td class="number">
        <ReplayOne letter={letter} />
      </td>
    </tr>
  );
}

function DeadLetters({ cursor }: { cursor: string | null }): VNode {
  const list = useApi<Paged<{ total: number; dead_letters: DeadLetter[] }>>("dead-letters", {
    cursor,
    limit: PAGE,
  });
  const total = list.data?.total ?? 0;
  const replayAll = (
    <Operation
      verb="Replay all"
      question={`Replay ${plural(total, "dead letter")}`}
      path="dead-letters/replay"
      body={() => ({ all: true })}
      outcome={({ replayed, remaining }: Replay) => `${replayed} replayed, ${remaining} still refused.`}
    >
      <p>Those that are still refused stay listed.</p>
    </Operation>
  );
  return (
    <Panel
      title="Dead letters"
      note={total > 0 && `${plural(total, "event")} that could not be stored`}
      tools={total > 0 && replayAll}
    >
      <Loaded from={list}>
        {({ dead_letters, next_cursor }) => (
          <>
            {dead_letters.length === 0 ? (
              <Empty title="No dead letters">
                An event that cannot be stored waits here with its reason, to be corrected and replayed.
              </Empty>
            ) : (
              <Table head={["Produced", "Model", "Reason and payload", "#Action"]} cards>
                {dead_letters.map((letter) => (
                  <LetterRow key={letter.id} letter={letter} />
                ))}
              </Table>
            )}
            <Pager name="letters" next={next_cursor} />
          </>
        )}
      </Loaded>
    </Panel>
  );
}

function DeliveryRow({
  delivery: { id, created_at, model, channel, type, attempts, error },
}: {
  delivery: Delivery;
}): VNode {
  return (
    <tr>
      <td class="nowrap">
        <When time={created_at} seconds />
        <p class="muted small">{type}</p>
      </td>
      <td class="name">{model && <a href={modelLink(model)}>{model}</a>}</td>
      <td class="name">{channel}</td>
      <td class="wide">
        {error} <span class="muted small">({plural(attempts, "attempt")})</span>
      </td>
      <td class="number">
        <Operation
          verb="Retry"
          question={`Send this to ${channel} again`}
          path={`deliveries/${encodeURIComponent(id)}/retry`}
          outcome={() => "It will be tried again shortly."}
        >
          <p>It keeps its id, so a receiver that already has it can drop the repeat.</p>
        </Operation>
      </td>
    </tr>
  );
}

function FailedDeliveries({ cursor }: { cursor: string | null }): VNode {
  const list = useApi<Paged<{ deliveries: Delivery[] }>>("deliveries", {
    status: "failed",
    cursor,
    limit: PAGE,
  });
  return (
    <Panel title="Failed deliveries">
      <Loaded from={list}>
        {({ deliveries, next_cursor }) => (
          <>
            {deliveries.length === 0 ? (
              <Empty title="No failed deliveries">
                To try a channel, run <code>driftwarden notify-test CHANNEL</code>.
              </Empty>
            ) : (
              <Table head={["Created", "Model", "Channel", "Error", "#Action"]} cards>
                {deliveries.map((delivery) => (
                  <DeliveryRow key={delivery.id} delivery={delivery} />
                ))}
              </Table>
            )}
            <Pager name="deliveries" next={next_cursor} />
          </>
        )}
      </Loaded>
    </Panel>
  );
}

export function UndeliveredPage({ query }: { query: URLSearchParams }): VNode {
  return (
    <>
      <PageHead title="Undelivered" />
      <FailedDeliveries cursor={query.get("deliveries")} />
      <DeadLetters cursor={query.get("letters")} />
    </>
  );
}
