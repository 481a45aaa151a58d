// The running service, on the real clock: how soon a fault is acted on.
import { Random } from "../../dist/common/random.js";
import { eventOf, everySecond, lines, range, serve, writeBaseline } from "./support.mjs";

const random = new Random(3);

const traffic = (models, each, features, time = Date.now) =>
  lines(
    Object.keys(models).flatMap((model) => range(each).map(() => eventOf(random, features, model, time()))),
  );

export async function reaction({ folder }) {
  const models = {
    m: {
      baseline: writeBaseline(folder, 20),
      window: "5m",
      responder: { mode: "auto", fallback_version: "0" },
    },
  };
  const service = await serve(folder, { models });
  try {
    await service.post(traffic(models, 6000, 20, () => Date.now() - random.next() * 300_000));
    const began = Date.now();
    let taken = null;
    await everySecond(7, async () => {
      const events = range(20).map(() => eventOf(random, 20));
      await service.post(
        lines(events.map((event) => ({ ...event, features: { ...event.features, f0: null } }))),
      );
      if ((await service.get("/v1/models/m/route")).includes("fallback")) taken = (Date.now() - began) / 1000;
      return taken !== null;
    });
    return { seconds_from_fault_to_fallback: taken };
  } finally {
    await service.stop();
  }
}
