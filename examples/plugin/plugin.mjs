// @ts-check
import { appendFile } from "node:fs/promises";

const REVIEW_LIMIT = 500;
const ENOUGH_ROWS = 100;

/** @type {import("driftwarden").Plugin} */
export default {
  detectors: {
    // A business rule: payments above the limit are reviewed by hand, and the team can take one in twenty.
    review_load({ baseline, window }) {
      const before = baseline.columns.get("amount")?.quantile(0.95);
      if (before == null) return [];
      const p95 = window.columns.get("amount")?.quantile(0.95);
      if (p95 == null || window.rows < ENOUGH_ROWS) {
        return [{ subject: "amount", status: "no_data", reason: `fewer than ${ENOUGH_ROWS} payments` }];
      }
      return [
        {
          subject: "amount",
          status: p95 > REVIEW_LIMIT ? "critical" : "ok",
          reason: `amount's 95th percentile: ${before.toFixed()} → ${p95.toFixed()} (limit ${REVIEW_LIMIT})`,
          metrics: { p95 },
        },
      ];
    },
  },

  channels: {
    async journal({ type, model, alerts }, { id, options }) {
      const reasons = alerts.map((alert) => alert.reason);
      await appendFile(String(options.file), `${JSON.stringify({ id, type, model, reasons })}\n`);
    },
  },

  actions: {
    async journal(request, { options }) {
      await appendFile(String(options.file), `${JSON.stringify(request)}\n`);
    },
  },
};
