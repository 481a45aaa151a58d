import { quoted } from "../../../common/text.js";
import { type Kind, type KubernetesObject, type Operation, type Resource, unfit } from "./kind.js";
import type { Names } from "./names.js";
import { fromWeights, percentOf } from "./split.js";

interface Backend {
  name: string;
  weight: number;
  /** Where it is in the object. */
  path: string;
}

/** A kind whose rules each share requests among backends. */
function weighted<Spec>(
  resource: Resource,
  { nameOf, versionOf }: Names,
  rulesOf: (spec: Spec) => Backend[][],
): Kind<KubernetesObject<Spec>> {
  const versionsIn = (rule: Backend[]): number =>
    new Set(rule.flatMap(({ name }) => versionOf(name) ?? [])).size;
  // A rule with one version is meant for it, like one that matches a tester's header.
  const choosingRules = ({ spec }: KubernetesObject<Spec>): Backend[][] => {
    const rules = rulesOf(spec).filter((rule) => versionsIn(rule) > 1);
    if (rules.length > 0) return rules;
    throw unfit(
      `no rule lists two backends named like ${quoted(nameOf("VERSION"))}. List each, with weight 0 if idle`,
    );
  };
  return {
    resource,
    splits: true,
    read: (object) =>
      fromWeights(
        choosingRules(object)
          .flatMap((rule) =>
            fromWeights(rule.map(({ name, weight }) => ({ version: versionOf(name) ?? name, weight }))),
          )
          .map(({ version, percent }) => ({ version, weight: percent })),
      ),
    change(object, _current, split) {
      const operations = choosingRules(object).flatMap((rule) => {
        for (const { version } of split) {
          const listed = rule.filter(({ name }) => name === nameOf(version)).length;
          if (listed !== 1)
            throw unfit(
              `a rule must list the backend ${quoted(nameOf(version))} once, with weight 0 if idle`,
            );
        }
        return rule.map(
          ({ name, path }): Operation => ({
            op: "add",
            path: `${path}/weight`,
            value: percentOf(split, versionOf(name) ?? ""),
          }),
        );
      });
      return { operations, split };
    },
  };
}

interface HttpRouteSpec {
  rules?: { backendRefs?: { name: string; weight?: number }[] }[];
}

export function httpRoute(names: Names): Kind {
  const resource = { group: "gateway.networking.k8s.io", version: "v1", plural: "httproutes" };
  return weighted<HttpRouteSpec>(resource, names, ({ rules = [] }) =>
    rules.map(({ backendRefs = [] }, rule) =>
      backendRefs.map(({ name, weight = 1 }, index) => ({
        name,
        weight,
        path: `/spec/rules/${rule}/backendRefs/${index}`,
      })),
    ),
  );
}

interface VirtualServiceSpec {
  http?: { route?: { destination: { host: string; subset?: string }; weight?: number }[] }[];
}

export function virtualService(names: Names): Kind {
  // Istio has served this version since 1.5, and `v1` only since 1.22.
  const resource = { group: "networking.istio.io", version: "v1beta1", plural: "virtualservices" };
  return weighted<VirtualServiceSpec>(resource, names, ({ http = [] }) =>
    http.map(({ route = [] }, rule) =>
      route.map(({ destination: { host, subset }, weight = 0 }, index) => ({
        name: subset ?? host,
        weight,
        path: `/spec/http/${rule}/route/${index}`,
      })),
    ),
  );
}
