import type { Factor } from "@gustline/analyses";
import type { Clock } from "@gustline/clock";
import { writeFileAtomically } from "@gustline/disk";
import { ANALYSIS_VIEWS, backtestView, documentBlocks, indicatorsView, upliftView, type View } from "@gustline/figures";
import {
  analysisJobNamed,
  analysisNamed,
  answerQuestion,
  SCHEDULED_ANALYSES,
  selectTurbines,
  type AnalysisMethod,
  runBacktest,
  type JobContext,
} from "@gustline/jobs";
import { catalogueEntry, InputError, type TimeRange } from "@gustline/signals";
import type { StoredTurbine } from "@gustline/store";
import { rangeOf } from "../../flags/values.ts";
import { withJobContext } from "../../job-context.ts";
import { figuresText, print, printJson, printNotes } from "../../terminal/output.ts";
import { readCosts } from "./costs.ts";

export interface AnalyzeFlags {
  data: string;
  turbine?: string[];
  from?: number;
  to?: number;
  factor?: Map<string, number>;
  recompute?: boolean;
  html?: string;
  json?: boolean;
}

export interface UpliftFlags extends Omit<AnalyzeFlags, "turbine"> {
  turbine: string;
  at: number;
  neighbour?: string[];
}

export interface BacktestFlags extends AnalyzeFlags {
  horizon: number;
  costs?: string;
  addFaults?: number[] | true;
}

type AnalysisRun<Result> = (context: JobContext, turbines: StoredTurbine[], range: TimeRange) => Promise<Result>;

async function runAndPrint<Result>(
  command: string,
  flags: AnalyzeFlags,
  run: AnalysisRun<Result>,
  view: View<Result>,
  clock: Clock,
): Promise<void> {
  const range = rangeOf(flags);
  const result = await withJobContext(clock, flags.data, command, async (context) =>
    run(
      context,
      await selectTurbines(context.store, flags.turbine, { orLog: command === "analyze availability" }),
      range,
    ),
  );
  // First, so that a report that cannot be written does not cost the result.
  if (flags.json) printJson(result);
  else print(figuresText(documentBlocks(view, result)));
  if (flags.html === undefined) return;
  const { analysisReport } = await import("@gustline/reports");
  await writeFileAtomically(flags.html, [
    analysisReport(view.title, documentBlocks(view, result), `Made by gustline ${command}. Times are UTC.`),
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

const VIEWS: Record<AnalysisMethod, View<object>> = {
  indicators: indicatorsView,
  uplift: upliftView,
  ...ANALYSIS_VIEWS,
};

/** A study's own flags are named as its choices are. */
export function analyze(method: AnalysisMethod, flags: AnalyzeFlags, clock: Clock): Promise<void> {
  const { data: _data, turbine: _turbine, from: _from, to: _to, html: _html, json: _json, ...own } = flags;
  const { factor, recompute, ...named } = own;
  const choices = { ...named, ...(factor && { factors: factorsOf(factor) }) };
  const answer: AnalysisRun<object> = async (context, turbines, range) => {
    const question = { turbines, range, choices };
    const found = await answerQuestion(context, analysisJobNamed(method), question, { mayReuse: !recompute });
    if (found.isReused)
      printNotes([`This is the stored result of ${found.computedAt}. Nothing that it rests on has changed since.`]);
    return found.result;
  };
  const run = method in SCHEDULED_ANALYSES ? answer : analysisNamed(method, choices);
  return runAndPrint(`analyze ${method}`, flags, run, VIEWS[method], clock);
}

export function uplift({ turbine, at, neighbour, ...flags }: UpliftFlags, clock: Clock): Promise<void> {
  const run = analysisNamed("uplift", { atMs: at, neighbours: neighbour });
  return runAndPrint("analyze uplift", { ...flags, turbine: [turbine] }, run, VIEWS.uplift, clock);
}

export async function backtest(flags: BacktestFlags, clock: Clock): Promise<void> {
  const { horizon: horizonMs, addFaults } = flags;
  const request = {
    horizonMs,
    costs: flags.costs === undefined ? undefined : await readCosts(flags.costs),
    sizesC: addFaults === true ? [2, 3, 5, 10, 20] : addFaults,
  };
  return runAndPrint("backtest", flags, (...inputs) => runBacktest(...inputs, request), backtestView, clock);
}
