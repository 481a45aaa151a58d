import { AwsV4Signer } from "aws4fetch";
import { awsCredentials } from "../../files/aws.js";

const LIFETIME_SECONDS = 900;

/** MSK takes a presigned URL for `kafka-cluster:Connect` as a bearer token. Nothing is sent to that URL. */
export async function mskToken(region: string, now: number): Promise<string> {
  const credentials = await awsCredentials();
  if (!credentials) throw new Error("aws-msk-iam found no AWS credentials");
  const { accessKeyId, secretAccessKey, sessionToken } = credentials;
  const { url } = await new AwsV4Signer({
    url: `https://kafka.${region}.amazonaws.com/?Action=kafka-cluster%3AConnect&X-Amz-Expires=${LIFETIME_SECONDS}`,
    service: "kafka-cluster",
    region,
    accessKeyId,
    secretAccessKey,
    ...(sessionToken && { sessionToken }),
    signQuery: true,
    datetime: new Date(now).toISOString().replace(/[:-]|\.\d+/g, ""),
  }).sign();
  // The broker wants this too, but outside the signature.
  url.searchParams.set("User-Agent", "driftwarden");
  return Buffer.from(url.href).toString("base64url");
}
