import { promisify } from "node:util";
import sax from "sax";
import yauzl from "yauzl";
import { entry } from "../common/collections.js";
import type { LocalFile } from "../store/staging/formats.js";
import { assertExpansion } from "./bytes.js";
import { type FileRead, refusal } from "./reading.js";

/** A sheet's cells refer to one list of texts, which has to be held whole. */
const MAX_SHARED_TEXT_BYTES = 256 * 2 ** 20;

/** An XML element that has ended, named without its namespace prefix. */
export interface Element {
  name: string;
  parent: string | undefined;
  attributes: Map<string, string>;
  text: string;
}

const local = (name: string): string => name.slice(name.indexOf(":") + 1);

/** The XML parts of an .xlsx file, which is a zip archive. */
export class Workbook {
  private constructor(
    readonly reading: FileRead,
    readonly zip: yauzl.ZipFile,
    readonly parts: Map<string, yauzl.Entry>,
  ) {}

  static async open(reading: FileRead, file: LocalFile): Promise<Workbook> {
    const zip = await promisify<string, yauzl.Options, yauzl.ZipFile>(yauzl.open)(file.path, {
      autoClose: false,
    });
    const parts = new Map<string, yauzl.Entry>();
    try {
      await new Promise((done, fail) => {
        zip.on("entry", (part: yauzl.Entry) => parts.set(part.fileName, part));
        zip.on("end", done).on("error", fail);
      });
      // The archive reader holds each part to its declared size.
      for (const part of parts.values()) assertExpansion(reading, file.bytes, part.uncompressedSize);
    } catch (error) {
      zip.close();
      throw error;
    }
    return new Workbook(reading, zip, parts);
  }

  /** A part's elements in batches, each after its children; none if there is no such part. */
  async *elements(path: string): AsyncGenerator<Element[]> {
    const part = this.parts.get(path);
    if (!part) return;
    const [open, ended]: [Element[], Element[]] = [[], []];
    const parser = sax.parser(true);
    parser.onopentag = ({ name, attributes }) => {
      const pairs = Object.entries(attributes).map(([key, value]) => [local(key), String(value)] as const);
      open.push({ name: local(name), parent: open.at(-1)?.name, attributes: new Map(pairs), text: "" });
    };
    parser.ontext = parser.oncdata = (text) => {
      const element = open.at(-1);
      if (element) element.text += text;
    };
    parser.onclosetag = () => ended.push(...open.splice(-1));
    parser.onerror = (error) => {
      throw error;
    };
    const stream = await promisify<yauzl.Entry, NodeJS.ReadableStream>(this.zip.openReadStream).call(
      this.zip,
      part,
    );
    for await (const text of stream.setEncoding("utf8")) {
      parser.write(String(text));
      yield ended.splice(0);
    }
    parser.close();
  }

  /** The attributes of a small part's elements, by `parent/name`. */
  async outline(path: string): Promise<Map<string, Map<string, string>[]>> {
    const found = new Map<string, Map<string, string>[]>();
    for await (const batch of this.elements(path)) {
      for (const { parent, name, attributes } of batch)
        entry(found, `${parent}/${name}`, () => []).push(attributes);
    }
    return found;
  }

  async sharedTexts(): Promise<string[]> {
    const path = "xl/sharedStrings.xml";
    if ((this.parts.get(path)?.uncompressedSize ?? 0) > MAX_SHARED_TEXT_BYTES) {
      throw refusal(
        this.reading,
        `its text is over the limit of ${MAX_SHARED_TEXT_BYTES / 2 ** 20} MiB. Save it as CSV.`,
      );
    }
    const texts: string[] = [];
    let text = "";
    for await (const batch of this.elements(path)) {
      for (const element of batch) {
        text += shownText(element);
        if (element.name !== "si") continue;
        texts.push(text);
        text = "";
      }
    }
    return texts;
  }
}

/** What an element adds to a cell's text. Pronunciation guides add nothing. */
export function shownText({ name, parent, text }: Element): string {
  if (name !== "t" || parent === "rPh") return "";
  return text.replace(/_x([\da-f]{4})_/gi, (_, code: string) =>
    String.fromCharCode(Number.parseInt(code, 16)),
  );
}
