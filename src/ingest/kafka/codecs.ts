import { createRequire } from "node:module";
import { decompress } from "fzstd";
import { decompressFrame } from "lz4-napi";

const snappy: { uncompress(block: Buffer): Buffer } = createRequire(import.meta.url)("snappyjs");

const XERIAL_MAGIC = Buffer.from("\x82SNAPPY\0", "latin1");
const XERIAL_HEADER_BYTES = 16;

/** Java writes a header and then blocks, each after its length. librdkafka writes one bare block. */
function fromSnappy(bytes: Buffer): Buffer {
  if (!bytes.subarray(0, XERIAL_MAGIC.length).equals(XERIAL_MAGIC)) return snappy.uncompress(bytes);
  const blocks: Buffer[] = [];
  for (let at = XERIAL_HEADER_BYTES; at < bytes.length; ) {
    const end = at + 4 + bytes.readUInt32BE(at);
    blocks.push(snappy.uncompress(bytes.subarray(at + 4, end)));
    at = end;
  }
  return Buffer.concat(blocks);
}

/** The codecs that kafkajs lacks, under its names for them. */
export const DECODERS = {
  Snappy: async (bytes: Buffer): Promise<Buffer> => fromSnappy(bytes),
  LZ4: (bytes: Buffer): Promise<Buffer> => decompressFrame(bytes),
  ZSTD: async (bytes: Buffer): Promise<Buffer> => Buffer.from(decompress(bytes)),
};
