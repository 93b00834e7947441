import type { Factor } from "@gustline/analyses";
import { ANALYSIS_VIEWS, backtestView, indicatorsView, type View } from "@gustline/figures";
import { writeFileAtomically } from "@gustline/files";
import { analysisNamed, chosenTurbines, type Method, runBacktest, type Workshop } from "@gustline/jobs";
import { catalogueEntry, InputError, type TimeRange } from "@gustline/signals";
import type { StoredTurbine } from "@gustline/store";
import { blocksText } from "../../block-text.ts";
import { rangeOf } from "../../option-values.ts";
import { print, printJson } from "../../output.ts";
import { readCosts } from "./costs.ts";
import { withWorkshop } from "../../with-workshop.ts";

export interface AnalyzeFlags {
  data: string;
  turbine?: string[];
  from?: number;
  to?: number;
  factor?: Map<string, number>;
  html?: string;
  json?: boolean;
}

export interface BacktestFlags extends AnalyzeFlags {
  horizon: number;
  costs?: string;
  addFaults?: number[] | true;
}

type Run<Result> = (workshop: Workshop, turbines: StoredTurbine[], range: TimeRange) => Promise<Result>;

async function report<Result>(
  command: string,
  flags: AnalyzeFlags,
  run: Run<Result>,
  view: View<Result>,
): Promise<void> {
  const range = rangeOf(flags);
  const result = await withWorkshop(flags.data, command, async (workshop) =>
    run(workshop, await chosenTurbines(workshop.store, flags.turbine), range),
  );
  // First, so that a report that cannot be written does not cost the result.
  if (flags.json) printJson(result);
  else print(blocksText(view.blocks(result)));
  if (flags.html === undefined) return;
  const { analysisReport } = await import("@gustline/reports");
  await writeFileAtomically(flags.html, [
    analysisReport(view.title, view.blocks(result), `Made by gustline ${command}. Times are UTC.`),
  ]);
  process.stderr.write(`Wrote ${flags.html}.\n`);
}

function factorsOf(widths: ReadonlyMap<string, number>): Factor[] {
  return [...widths].map(([signal, width]) => {
    if (catalogueEntry(signal)) return { signal, width };
    throw new InputError(
      `--factor names "${signal}", which is not in the catalogue. Use a name such as wind_speed or yaw_error.`,
    );
  });
}

const VIEWS: Record<Method, View<object>> = { indicators: indicatorsView, ...ANALYSIS_VIEWS };

/** A study's own flags are named as its choices are. */
export function analyze(method: Method, { factor, ...flags }: AnalyzeFlags): Promise<void> {
  const choices = { ...flags, ...(factor && { factors: factorsOf(factor) }) };
  return report(`analyze ${method}`, flags, analysisNamed(method, choices), VIEWS[method]);
}

export async function backtest(flags: BacktestFlags): Promise<void> {
  const { horizon: horizonMs, addFaults } = flags;
  const request = {
    horizonMs,
    costs: flags.costs === undefined ? undefined : await readCosts(flags.costs),
    sizesC: addFaults === true ? [2, 3, 5, 10, 20] : addFaults,
  };
  return report("backtest", flags, (...inputs) => runBacktest(...inputs, request), backtestView);
}
