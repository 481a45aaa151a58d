import { convert, type LayoutOf } from "./formats/convert.js";
import type { Intake } from "./intake.js";
import type { EventKind, Parcel, Receipt } from "./sorting.js";

/** Takes parcels of any format, giving each platform's records their converter. */
export class Records {
  readonly #intake: Intake;
  readonly #layouts: () => Promise<LayoutOf>;

  /** `layouts` reads the baselines as they now stand. */
  constructor(intake: Intake, layouts: () => Promise<LayoutOf>) {
    this.#intake = intake;
    this.#layouts = layouts;
  }

  async accept(kind: EventKind, parcels: readonly Parcel[], now: number): Promise<Receipt> {
    if (parcels.every(({ format = "event" }) => format === "event"))
      return this.#intake.accept(kind, parcels, now);
    const layouts = await this.#layouts();
    const layoutOf: LayoutOf = (model, version) => ({
      ...layouts(model, version),
      needsNames: this.#intake.hasPrivateColumns(model),
    });
    const withConverter = (parcel: Parcel): Parcel => {
      const { format = "event" } = parcel;
      if (format === "event") return parcel;
      return { ...parcel, convert: (record) => convert(format, record, parcel, layoutOf) };
    };
    return this.#intake.accept(kind, parcels.map(withConverter), now);
  }
}
