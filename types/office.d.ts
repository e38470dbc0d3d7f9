// The office page: the elements of its index.html, and the answers of web/office/.

type Answers = Office.Answers;
type Choices = Record<string, string> | string[][];
type ById<Id> = Id extends "picker" | "estimate" | "crs-search" ? HTMLInputElement
  : Id extends "undo" | "redo" | "cancel" ? HTMLButtonElement
  : Id extends "instrument" ? HTMLSelectElement
  : HTMLElement;

declare namespace Office {
  type Box = HTMLInputElement | HTMLTextAreaElement | HTMLSelectElement;
  type Setting = [keyword: string, label: string, exampleOrChoices: string | Choices];
  type Instrument = { name: string } & Record<"gon" | "deg", Record<string, string>>;
  type Column = { number: number; heading: string; meaning: string; unit: string; by_hand: boolean; sample: string[] };
  type Table = { table: string; kind: string; columns: Column[] };
  type Row = { id: number; cells: string[]; tone: string; points: string[] };
  type Side = { name: string; tone: string; text: string; figures: string[][] };
  type Choice = Wanted & { key: string; point: string | null; readings: number[] | null; row: number | null };
  type Reading = Record<"kind" | "value" | "reason" | "residual", string> & { row: number; group: number; off: boolean; chosen: boolean };
  type Readings = { rows: number[]; station: string; source: string; hi: string | null; ht: string | null };

  interface File {
    name: string;
    told: Record<string, string>;
    found: Record<string, string>;
    format: string | null;
    options: string[];
    table: boolean;
    faults: string[];
    head?: string[];
    notes?: [tone: string, text: string][];
    holds?: string;
    samples?: string[];
    angular?: boolean;
    placed?: boolean;
  }

  interface Finding {
    severity: string;
    message: string;
    source: string;
    line?: number | null;
    points?: string[];
    readings?: number[];
    remedies?: { label: string; lines: string[] }[];
    swap?: object | null;
    about_files?: boolean;
  }

  interface View {
    revision: string;
    file: string;
    folder: string;
    saved: boolean;
    undo: string | null;
    redo: string | null;
    settings: Record<string, string>;
    choices: [line: number, words: string][];
    files: File[];
    spare: string[];
    verdict: { tone: string; text: string };
    units: { angles: string; lengths: string; names: [string, string]; small: string };
    lines: string[];
    figures: string[][];
    findings: Finding[];
    tables: [key: string, title: string, count: number][];
    names: string[];
    map: { data: MapData | null; svg: string | null; legend: string[][]; caption: string } | null;
    adjusted: boolean;
    cancelled?: boolean;
    more?: number;
    sigmas?: string[];
    own_sigmas?: string[];
    crs?: string;
    block?: Record<string, string>;
  }

  interface Offers {
    settings: { keyword: string; label: string; examples: string[]; closed: boolean; follows: string | null }[];
    formats: string[][];
    meanings: string[][];
    units: string[];
    instruments: Instrument[];
    downloads: Download[];
    largest: number;
    words: Words;
  }

  interface State {
    view: View;
    offers: Offers;
    show(view: View): Promise<void>;
    showSpare(names: string[]): void;
  }

  type ChangeName =
    | "add-files" | "remove-file" | "file-options" | "column" | "settings" | "remedy" | "remove-line" | "point" | "readings"
    | "undo" | "redo";

  interface Answers extends Record<ChangeName, { done: string | null; revision: string }> {
    offers: Offers;
    state: { view: View; spare?: undefined } | { view?: undefined; spare: string[] };
    progress: { stage: string | null };
    cancel: object;
    systems: { systems: [code: string, name: string, area: string][] };
    table: { key: string; note: string; start: number; total: number; heads: Head[]; rows: Row[]; sides?: Side[] };
    columns: { tables: Table[] };
    "about-point": { roles: string[]; given: string[]; sds: string[]; figures: string[][] };
    "about-sight": Readings & { target: string; control: boolean; readings: Reading[] };
    "about-setup": Readings & { off: boolean; reason: string };
  }
}
