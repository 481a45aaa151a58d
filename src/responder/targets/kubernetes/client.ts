// The only module that knows the Kubernetes client. It is large, so this is loaded on first use.
import {
  ApiException,
  type ConfigurationOptions,
  CustomObjectsApi,
  KubeConfig,
  Observable,
  type ObservableMiddleware,
} from "@kubernetes/client-node";
import { refusal, TIMEOUT } from "../../../alerting/channels/http.js";
import { DeliveryError } from "../../../alerting/delivery.js";
import { withDeadline } from "../../../common/deadline.js";
import { quoted } from "../../../common/text.js";
import type { KubernetesConfig } from "../../../config/kubernetes.js";
import { type KubernetesObject, type Operation, type Resource, unfit } from "./kind.js";

const CONFLICT = 409;

/** Never the client's own default, which would act on whatever cluster the user last looked at. */
function credentialsOf({ kubeconfig, context }: KubernetesConfig): KubeConfig {
  const credentials = new KubeConfig();
  if (kubeconfig === undefined) {
    credentials.loadFromCluster();
    return credentials;
  }
  try {
    credentials.loadFromFile(kubeconfig);
  } catch (error) {
    // A parser's message can quote the file, keys included.
    throw new DeliveryError(
      `the kubeconfig cannot be read (${(error as NodeJS.ErrnoException).code ?? "it is not valid"})`,
    );
  }
  if (context !== undefined) credentials.setCurrentContext(context);
  if (!credentials.getCurrentCluster())
    throw unfit(
      `the kubeconfig has no cluster for the context ${quoted(credentials.getCurrentContext() ?? "")}`,
    );
  return credentials;
}

function abortingOn(signal: AbortSignal): ConfigurationOptions {
  const middleware: ObservableMiddleware = {
    pre(request) {
      request.setSignal(signal);
      return new Observable(Promise.resolve(request));
    },
    post: (response) => new Observable(Promise.resolve(response)),
  };
  return { middleware: [middleware], middlewareMergeStrategy: "append" };
}

function failureOf(error: unknown, verb: string, { plural }: Resource): DeliveryError {
  if (!(error instanceof ApiException)) {
    const { name, code } = error as NodeJS.ErrnoException;
    return new DeliveryError(
      name === "AbortError" ? "no answer in time" : `cannot connect (${code ?? name})`,
    );
  }
  const hints: Record<number, string> = {
    401: "check the credentials",
    403: `the account may not ${verb} these ${plural}, or an admission policy forbids it`,
    404: "check the name and namespace, and that the cluster has this kind",
    422: "the change is not valid for this object",
  };
  const failure = refusal(error.code, error.headers["retry-after"]);
  if (hints[error.code]) failure.message += ` (${hints[error.code]})`;
  return failure;
}

/** One namespace, for the length of one attempt. Credentials are read afresh, since they are rotated. */
export class Cluster {
  readonly #api: CustomObjectsApi;
  readonly #config: KubernetesConfig;
  readonly #signal: AbortSignal;

  constructor(config: KubernetesConfig, signal: AbortSignal) {
    this.#api = credentialsOf(config).makeApiClient(CustomObjectsApi);
    this.#config = config;
    this.#signal = signal;
  }

  get(resource: Resource): Promise<KubernetesObject> {
    const { namespace, name } = this.#config;
    return this.#call("get", resource, (options) =>
      this.#api.getNamespacedCustomObject({ ...resource, namespace, name }, options),
    );
  }

  async list<Item>(resource: Resource, labelSelector: string): Promise<Item[]> {
    const request = { ...resource, namespace: this.#config.namespace, labelSelector };
    const { items } = await this.#call<{ items: Item[] }>("list", resource, (options) =>
      this.#api.listNamespacedCustomObject(request, options),
    );
    return items;
  }

  /** False, with nothing changed, if the object is no longer the one that was read. */
  patch(resource: Resource, { metadata }: KubernetesObject, operations: Operation[]): Promise<boolean> {
    const { namespace, name } = this.#config;
    const body = [
      { op: "add", path: "/metadata/resourceVersion", value: metadata.resourceVersion },
      ...operations,
    ];
    const request = { ...resource, namespace, name, body, fieldManager: "driftwarden" };
    return this.#call("patch", resource, async (options) => {
      try {
        await this.#api.patchNamespacedCustomObject(request, options);
        return true;
      } catch (error) {
        if (!(error instanceof ApiException)) throw error;
        if (error.code === CONFLICT) return false;
        // A patch is applied before its version is compared, so a path that has gone makes it invalid instead.
        if (error.code === 422) {
          const now = await this.#api.getNamespacedCustomObject({ ...resource, namespace, name }, options);
          if (now.metadata.resourceVersion !== metadata.resourceVersion) return false;
        }
        throw error;
      }
    });
  }

  #call<Answer>(
    verb: string,
    resource: Resource,
    send: (options: ConfigurationOptions) => Promise<Answer>,
  ): Promise<Answer> {
    return withDeadline(TIMEOUT, this.#signal, (deadline) => send(abortingOn(deadline))).catch(
      (error: unknown) => {
        throw failureOf(error, verb, resource);
      },
    );
  }
}
