import { type Route, route } from "../route.js";

export const meRoute: Route = route(
  {
    method: "get",
    path: "/v1/me",
    summary: "Who the token is, and what it may do",
    scope: "read",
    teams: true,
  },
  async ({ caller: { name, scopes, team } }) => ({ name, scopes, team }),
);
