import { AwsV4Signer } from "aws4fetch";
import { messageOf } from "../common/errors.js";
import { printable, truncate } from "../common/text.js";
import { type FileRead, refusal } from "./reading.js";

/** The download is given up after this long without a byte. */
const IDLE_LIMIT = 60_000;

const regionOf = (env: NodeJS.ProcessEnv): string => env.AWS_REGION || env.AWS_DEFAULT_REGION || "us-east-1";

/** Where an object is fetched from. Undefined if `address` is not `s3://bucket/key`. */
export function objectUrl(address: string, env: NodeJS.ProcessEnv): string | undefined {
  const [, bucket, key] = /^s3:\/\/([a-z\d][\w.-]*)\/(.+)$/i.exec(address) ?? [];
  // A URL would resolve dot segments, and so fetch another object.
  if (!bucket || !key || /(^|\/)\.\.?(\/|$)/.test(key)) return undefined;
  const path = key.split("/").map(encodeURIComponent).join("/");
  const endpoint = env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL;
  if (endpoint) return `${endpoint.replace(/\/+$/, "")}/${bucket}/${path}`;
  const host = `s3.${regionOf(env)}.amazonaws.com`;
  // Amazon's certificate does not cover a bucket with dots as a host name.
  return bucket.includes(".") ? `https://${host}/${bucket}/${path}` : `https://${bucket}.${host}/${path}`;
}

/** Credentials come from the environment alone; without any, the request is anonymous. */
async function signedHeaders(url: string, env: NodeJS.ProcessEnv): Promise<Headers> {
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = env;
  if (!accessKeyId || !secretAccessKey) return new Headers();
  const credentials = { accessKeyId, secretAccessKey, sessionToken: env.AWS_SESSION_TOKEN };
  return (await new AwsV4Signer({ url, service: "s3", region: regionOf(env), ...credentials }).sign())
    .headers;
}

async function causeOf(response: Response, signed: boolean): Promise<string> {
  const code = /<Code>([^<]*)</.exec(await response.text())?.[1] ?? response.statusText;
  const answer = `the storage answered ${response.status} ${printable(truncate(code, 100))}.`;
  const region = response.headers.get("x-amz-bucket-region");
  if (region && [301, 307, 400].includes(response.status))
    return `${answer} Set AWS_REGION to ${printable(region)}.`;
  if (response.status !== 403) return answer;
  return `${answer} ${signed ? "Check" : "Set"} AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.`;
}

export async function* s3Object(reading: FileRead, address: string): AsyncGenerator<Uint8Array> {
  const url = objectUrl(address, process.env);
  if (!url) throw refusal(reading, "expected an address of the form s3://bucket/key.");
  if (!/^https?:/.test(url) || !URL.canParse(url))
    throw refusal(reading, "AWS_ENDPOINT_URL must be an http or https address.");
  const stop = new AbortController();
  const idle = setTimeout(() => stop.abort(new Error("it stopped answering")), IDLE_LIMIT);
  let failure: string;
  try {
    const headers = await signedHeaders(url, process.env);
    // A redirect would carry the request to a host that nobody configured.
    const response = await fetch(url, { headers, redirect: "manual", signal: stop.signal });
    if (response.ok) {
      for await (const chunk of response.body ?? []) {
        idle.refresh();
        yield chunk;
      }
      return;
    }
    failure = await causeOf(response, headers.has("authorization"));
  } catch (error) {
    failure = `cannot fetch it from ${new URL(url).origin} (${messageOf((error as Error).cause ?? error)}).`;
  } finally {
    clearTimeout(idle);
  }
  throw refusal(reading, failure);
}
