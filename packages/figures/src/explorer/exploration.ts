// One answer of the explorer, as figures and as the table of its download.
import type { ApiExploration, ApiOverlay, ApiScatter, ApiSpectrum, ApiUnexplored } from "@gustline/protocol/api";
import { formatTime, type TimeRange } from "@gustline/signals";
import type { ViewBlock } from "../view.ts";
import { densityUnit, inBrackets } from "./captions.ts";
import { overlayBlocks } from "./overlay.ts";
import { scatterBlocks } from "./scatter.ts";
import { isTrusted, spectrumBlocks } from "./spectrum.ts";

export const EXPLORER_VIEWS = ["overlay", "scatter", "spectrum"] as const;
/** Each has a colour and a symbol of its own. */
export const MAX_EXPLORED_TURBINES = 6;
/** What a spectrum's segments may hold. */
export const SEGMENT_LENGTHS = [32, 64, 128, 256, 512, 1024, 2048, 4096, 8192];

type Answered = Exclude<ApiExploration, ApiUnexplored>;
type Row = (string | number)[];

/** NaN is an empty cell. */
interface ExplorationTable {
  columns: { name: string; type: "time" | "number" | "text" }[];
  rows: Iterable<Row>;
}

const TIME = { name: "time", type: "time" } as const;
const numbers = (label: string, unit = ""): { name: string; type: "number" } => ({
  name: inBrackets(label, unit),
  type: "number",
});

export function explorationBlocks(answer: Answered, range: TimeRange): ViewBlock[] {
  if (answer.view === "overlay") return overlayBlocks(answer, range);
  return answer.view === "scatter" ? scatterBlocks(answer, range) : spectrumBlocks(answer, range);
}

function overlayTable({ signal: { name, unit }, turbines, median, startMs, stepMs }: ApiOverlay): ExplorationTable {
  const ofMedian = median ? [numbers(`farm median ${name}`, unit), numbers("turbines in the median")] : [];
  return {
    columns: [TIME, ...turbines.map(({ id }) => numbers(`${id} ${name}`, unit)), ...ofMedian],
    rows: turbines[0].values.map((_, step) => [
      formatTime(startMs + step * stepMs),
      ...turbines.map(({ values }) => values[step] ?? NaN),
      ...(median ? [median.values[step] ?? NaN, median.counts[step]] : []),
    ]),
  };
}

function scatterTable({ against, signal, turbines }: ApiScatter): ExplorationTable {
  const hasTwo = against.name !== signal.name;
  function* rows(): Generator<Row> {
    for (const { id, timesMs, x, y } of turbines)
      for (let i = 0; i < x.length; i++) yield [formatTime(timesMs[i]), id, x[i], ...(hasTwo ? [y[i]] : [])];
  }
  const axes = (hasTwo ? [against, signal] : [against]).map(({ name, unit }) => numbers(name, unit));
  return { columns: [TIME, { name: "turbine", type: "text" }, ...axes], rows: rows() };
}

function spectrumTable(spectrum: ApiSpectrum): ExplorationTable {
  const { signal, stepHz, densities, loss } = spectrum;
  const unit = densityUnit(signal.unit);
  return {
    columns: [
      numbers("frequency", "Hz"),
      numbers(`${signal.name} density`, unit),
      numbers("tolerance level", unit),
      { name: "trusted", type: "text" },
    ],
    rows: densities.map((density, i) => [
      (i + 1) * stepHz,
      density,
      loss?.density ?? 0,
      isTrusted(spectrum, density) ? "yes" : "no",
    ]),
  };
}

export function explorationTable(answer: Answered): ExplorationTable {
  if (answer.view === "overlay") return overlayTable(answer);
  return answer.view === "scatter" ? scatterTable(answer) : spectrumTable(answer);
}
