import type { Envelope, EventKind, Receipt } from "./batch-builder.js";
import { convert, type LayoutOf } from "./formats/convert.js";
import type { Intake } from "./intake.js";

/** Takes envelopes of any format, giving each platform's records their converter. */
export class RecordDecoder {
  readonly #intake: Intake;
  readonly #layouts: () => Promise<LayoutOf>;

  /** `layouts` reads the baselines as they now stand. */
  constructor(intake: Intake, layouts: () => Promise<LayoutOf>) {
    this.#intake = intake;
    this.#layouts = layouts;
  }

  async accept(kind: EventKind, envelopes: readonly Envelope[], now: number): Promise<Receipt> {
    if (envelopes.every(({ format = "event" }) => format === "event"))
      return this.#intake.accept(kind, envelopes, now);
    const layouts = await this.#layouts();
    const layoutOf: LayoutOf = (model, version) => ({
      ...layouts(model, version),
      needsNames: this.#intake.hasPrivateColumns(model),
    });
    const withConverter = (envelope: Envelope): Envelope => {
      const { format = "event" } = envelope;
      if (format === "event") return envelope;
      return { ...envelope, convert: (record) => convert(format, record, envelope, layoutOf) };
    };
    return this.#intake.accept(kind, envelopes.map(withConverter), now);
  }
}
