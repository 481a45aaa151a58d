import type { Span } from "../common/time.js";
import type { Kind, StateRecord } from "../store/repos/state.js";

/** One run of `import`. Its `model` is '' when its rows name their own. */
export interface ImportRecord extends StateRecord {
  /** Its first file. */
  name: string;
  actor: string;
  /** Of the token that sent it. */
  team: string | null;
  /** When its latest page came. */
  updated_at: number;
  /** Whether its sender has said that no more will. */
  finished: boolean;
  /** What it brought. Absent until that has been counted, and the evaluation of it asked for. */
  stored?: { model: string; predictions: number; labels: number; span: Span | null }[] | undefined;
  undone_at?: number;
}

export const IMPORT_RECORDS: Kind<ImportRecord> = {
  name: "import_record",
  isOpen: ({ stored, undone_at }) => stored === undefined && undone_at === undefined,
};
