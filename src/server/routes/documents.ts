import type { Response } from "express";
import { z } from "zod";
import { InputError } from "../../common/errors.js";
import { DAY, floorTo, SECOND } from "../../common/time.js";
import type { Document } from "../../documents/document.js";
import { CONTENT_POLICY, toHtml } from "../../documents/html.js";
import { toMarkdown } from "../../documents/markdown.js";
import { modelCard } from "../../documents/model-card.js";
import { postmortem } from "../../documents/postmortem.js";
import { incidentRecords, modelRecords } from "../document-records.js";
import { time } from "../fields.js";
import { type Route, route } from "../route.js";
import { existingIncident } from "./incidents.js";

const USUAL_PERIOD = 30 * DAY;

const format = z.enum(["markdown", "html"]).default("markdown");
const documentation = { gives: ["text/markdown", "text/html"] };

function send(response: Response, document: Document, wanted: z.output<typeof format>): void {
  response.set("content-security-policy", `${CONTENT_POLICY}; frame-ancestors 'none'`);
  response.type(`text/${wanted}`).send(wanted === "html" ? toHtml(document) : toMarkdown(document));
}

export const documentRoutes: Route[] = [
  route(
    {
      method: "get",
      path: "/v1/incidents/:id/postmortem",
      teams: true,
      summary: "An incident's post-mortem, as Markdown or HTML",
      scope: "read",
      query: z.object({ format }),
      documentation,
    },
    async (call) => {
      const records = await incidentRecords(call, await existingIncident(call));
      send(call.response, postmortem(records, call.now), call.query.format);
    },
  ),
  route(
    {
      method: "get",
      path: "/v1/models/:model/card",
      summary: "A model card, as Markdown or HTML",
      scope: "read",
      query: z.object({
        format,
        from: time.optional().describe("Default: 30 days before `to`."),
        to: time.optional().describe("Default: now."),
      }),
      documentation,
    },
    async (call) => {
      const { query, now } = call;
      const end = Math.min(query.to ?? now, now);
      const start = query.from ?? Math.max(0, end - USUAL_PERIOD);
      if (start >= end) throw new InputError("from must be before to, and in the past.");
      // Stored summaries begin and end on whole seconds.
      const span = { start: floorTo(start, SECOND), end: Math.ceil(end / SECOND) * SECOND };
      send(call.response, modelCard(await modelRecords(call, call.param("model"), span), now), query.format);
    },
  ),
];
