"""A model and a chat bot that know nothing of Driftwarden: they only make OpenTelemetry spans."""

from __future__ import annotations

import json
import random
import sys

from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor

# The exporter reads its address from OTEL_EXPORTER_OTLP_ENDPOINT.
provider = TracerProvider()
provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter()))
tracer = provider.get_tracer("shop")


def score_payment(amount: float) -> None:
    with tracer.start_as_current_span("POST /pay"), tracer.start_as_current_span("predict") as span:
        span.set_attributes(
            {
                "driftwarden.model": "fraud",
                "driftwarden.version": "7",
                "driftwarden.feature.amount": amount,
                "driftwarden.prediction": int(amount > 90),
            }
        )


def messages(role: str, text: str) -> str:
    return json.dumps([{"role": role, "parts": [{"type": "text", "content": text}]}])


def answer(question: str) -> None:
    with tracer.start_as_current_span("chat helpdesk") as span:
        span.set_attributes(
            {
                "gen_ai.operation.name": "chat",
                "gen_ai.request.model": "helpdesk",
                "gen_ai.input.messages": messages("user", question),
                "gen_ai.output.messages": messages("assistant", "It is on its way."),
                "gen_ai.usage.output_tokens": 6,
            }
        )


def main() -> None:
    """With `--cents`, the amounts arrive in the wrong unit."""
    factor = 100 if "--cents" in sys.argv else 1
    amounts = random.Random(1)
    for _ in range(500):
        score_payment(factor * amounts.uniform(10, 100))
    answer("Where is my parcel?")
    provider.shutdown()


if __name__ == "__main__":
    main()
