import { AwsV4Signer } from "aws4fetch";
import sax from "sax";
import { InputError, messageOf } from "../common/errors.js";
import { printable, truncate } from "../common/text.js";
import { awsCredentials, awsEndpoint, awsRegion } from "./aws.js";

/** A download is given up after this long without a byte. */
const IDLE_LIMIT = 60_000;

/** Where an object, or with an empty key its bucket, is fetched from. Undefined if `address` is not `s3://bucket/key`. */
export function objectUrl(address: string, env: NodeJS.ProcessEnv): string | undefined {
  const [, bucket, key] = /^s3:\/\/([a-z\d][\w.-]*)\/(.*)$/i.exec(address) ?? [];
  // A URL would resolve dot segments, and so fetch another object.
  if (!bucket || key === undefined || /(^|\/)\.\.?(\/|$)/.test(key)) return undefined;
  const path = key.split("/").map(encodeURIComponent).join("/");
  const endpoint = awsEndpoint(env);
  if (endpoint) return `${endpoint.replace(/\/+$/, "")}/${bucket}/${path}`;
  const host = `s3.${awsRegion(env)}.amazonaws.com`;
  // Amazon's certificate does not cover a bucket with dots as a host name.
  return bucket.includes(".") ? `https://${host}/${bucket}/${path}` : `https://${bucket}.${host}/${path}`;
}

/** Without any credentials, the request is anonymous. */
async function signedHeaders(url: string): Promise<Headers> {
  const credentials = await awsCredentials();
  if (!credentials) return new Headers();
  const signer = new AwsV4Signer({ url, service: "s3", region: awsRegion(process.env), ...credentials });
  return (await signer.sign()).headers;
}

async function causeOf(response: Response, signed: boolean): Promise<string> {
  const code = /<Code>([^<]*)</.exec(await response.text())?.[1] ?? response.statusText;
  const answer = `the storage answered ${response.status} ${printable(truncate(code, 100))}.`;
  const region = response.headers.get("x-amz-bucket-region");
  if (region && [301, 307, 400].includes(response.status))
    return `${answer} Set AWS_REGION to ${printable(region)}.`;
  if (response.status !== 403) return answer;
  return `${answer} ${signed ? "Check" : "Set"} AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or the profile or role.`;
}

/** `name` begins any error. */
export async function* s3Object(name: string, address: string, query = ""): AsyncGenerator<Uint8Array> {
  const refusal = (cause: string): InputError => new InputError(`${name}: ${cause}`);
  const base = objectUrl(address, process.env);
  if (!base) throw refusal("expected an address of the form s3://bucket/key.");
  if (!/^https?:/.test(base) || !URL.canParse(base))
    throw refusal("AWS_ENDPOINT_URL must be an http or https address.");
  const stop = new AbortController();
  const idle = setTimeout(() => stop.abort(new Error("it stopped answering")), IDLE_LIMIT);
  let failure: string;
  try {
    const headers = await signedHeaders(base + query);
    // A redirect would carry the request to a host that nobody configured.
    const response = await fetch(base + query, { headers, redirect: "manual", signal: stop.signal });
    if (response.ok) {
      for await (const chunk of response.body ?? []) {
        idle.refresh();
        yield chunk;
      }
      return;
    }
    failure = await causeOf(response, headers.has("authorization"));
  } catch (error) {
    failure = `cannot fetch it from ${new URL(base).origin} (${messageOf((error as Error).cause ?? error)}).`;
  } finally {
    clearTimeout(idle);
  }
  throw refusal(failure);
}

export interface S3Object {
  key: string;
  bytes: number;
  modified: number;
  etag: string;
}

function parseListing(xml: string): { objects: S3Object[]; next: string | undefined } {
  const objects: S3Object[] = [];
  const fields = new Map<string, string>();
  let text = "";
  const parser = sax.parser(true);
  parser.onopentag = () => {
    text = "";
  };
  parser.ontext = (more) => {
    text += more;
  };
  parser.onclosetag = (tag) => {
    fields.set(tag, text);
    if (tag !== "Contents") return;
    const [key = "", size, modified = "", etag = ""] = ["Key", "Size", "LastModified", "ETag"].map((name) =>
      fields.get(name),
    );
    objects.push({ key, bytes: Number(size), modified: Date.parse(modified), etag });
  };
  parser.write(xml).close();
  return {
    objects,
    next: fields.get("IsTruncated") === "true" ? fields.get("NextContinuationToken") : undefined,
  };
}

/** Every object whose key begins with a prefix. */
export async function listObjects(name: string, bucket: string, prefix: string): Promise<S3Object[]> {
  const all: S3Object[] = [];
  let token: string | undefined;
  do {
    const after = token === undefined ? "" : `&continuation-token=${encodeURIComponent(token)}`;
    const chunks: Uint8Array[] = [];
    const query = `?list-type=2&prefix=${encodeURIComponent(prefix)}${after}`;
    for await (const chunk of s3Object(name, `s3://${bucket}/`, query)) chunks.push(chunk);
    const { objects, next } = parseListing(Buffer.concat(chunks).toString());
    all.push(...objects);
    token = next;
  } while (token);
  return all;
}
