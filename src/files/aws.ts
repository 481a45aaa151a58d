import { messageOf } from "../common/errors.js";

export interface AwsCredentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string | undefined;
}

export const awsRegion = (env: NodeJS.ProcessEnv): string =>
  env.AWS_REGION || env.AWS_DEFAULT_REGION || "us-east-1";

export const awsEndpoint = (env: NodeJS.ProcessEnv): string | undefined =>
  env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL;

/** It keeps temporary credentials until they expire. */
let chain: (() => Promise<AwsCredentials>) | undefined;

/** From the standard chain: the environment, a profile, web identity, or a container's or machine's role. */
export async function awsCredentials(): Promise<AwsCredentials | undefined> {
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = process.env;
  // The commonest case spares loading the chain.
  if (accessKeyId && secretAccessKey)
    return { accessKeyId, secretAccessKey, sessionToken: process.env.AWS_SESSION_TOKEN };
  chain ??= (await import("@aws-sdk/credential-provider-node")).defaultProvider();
  return chain().catch((error: unknown) => {
    if (messageOf(error).includes("from any providers")) return undefined;
    throw error;
  });
}
