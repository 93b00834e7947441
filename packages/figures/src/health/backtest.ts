import type { BacktestResult, BacktestMethod, MethodResult, ResultNumber } from "@gustline/analyses";
import { BACKTEST_METHODS } from "@gustline/analyses/methods";
import { type Chart, GREY, GRID, HALF_WIDTH, lineStyleOf, SYMBOLS, valueAxis } from "../chart.ts";
import { namesText } from "../finding.ts";
import { amountText, counted, countText, NO_VALUE } from "../text/labels.ts";
import type { ViewBlock, View } from "../view.ts";
import { METHOD_TEXTS } from "./method-texts.ts";

type NamedMethodResults = [title: string, trial: MethodResult, name: BacktestMethod][];

const share = (value: ResultNumber): string => (value === null ? NO_VALUE : value.toFixed(2));

function sweepCharts(trials: NamedMethodResults): Chart[] {
  const lines = (pointsOf: (trial: MethodResult) => number[][]): object[] =>
    trials.map(([name, trial], n) => ({
      type: "line",
      name,
      ...lineStyleOf(n),
      symbol: SYMBOLS[n % SYMBOLS.length],
      data: pointsOf(trial),
    }));
  const falseShare = ({ fp, tn }: MethodResult["sweep"][number]): number => fp / (fp + tn) || 0;
  const common = {
    grid: { ...GRID, top: 72 },
    legend: { top: 0 },
    xAxis: valueAxis("Share of calm periods with a false alarm", false, { min: 0, max: 1 }),
  };
  const chance = {
    type: "line",
    symbol: "none",
    color: GREY,
    lineStyle: { type: "dashed", width: 1 },
    data: [
      [0, 0],
      [1, 1],
    ],
  };
  const roc = {
    ...common,
    yAxis: valueAxis("Share of failures found", true, { min: 0, max: 1 }),
    series: [
      ...lines(({ sweep }) => sweep.map((point) => [falseShare(point), point.tp / (point.tp + point.fn) || 0])),
      chance,
    ],
  };
  const cost = {
    ...common,
    yAxis: valueAxis("Cost, as a share of that with no alarms"),
    series: lines(({ sweep, costWithout }) => sweep.map((point) => [falseShare(point), point.cost / costWithout])),
  };
  return [
    {
      title: "Failures found against false alarms (ROC)",
      reading: "Each point is a threshold. The dashed line is what chance would do.",
      width: HALF_WIDTH,
      height: 420,
      option: roc,
    },
    {
      title: "Cost",
      reading:
        "Below 1, alarms pay. Alarms that are always on can seem to, if inspections are taken to be cheap and to find every fault.",
      width: HALF_WIDTH,
      height: 420,
      option: cost,
    },
  ];
}

function methodTables(trials: NamedMethodResults, { horizonDays }: BacktestResult): ViewBlock[] {
  const scores = trials.map(([title, one]) => [
    title,
    ...[one.threshold, one.tp, one.fn, one.fp, one.tn].map(String),
    ...[one.accuracy, one.kappa, one.sensitivity, one.specificity, one.precision, one.f1].map(share),
  ]);
  const costs = trials.map(([title, { medianWarningDays, areaUnderRoc, costWithout, cost, cheapest }]) => [
    title,
    amountText(medianWarningDays),
    share(areaUnderRoc),
    countText(costWithout),
    countText(cost),
    cheapest ? String(cheapest.threshold) : "no alarms",
    countText(cheapest?.cost ?? costWithout),
  ]);
  const reading = `A failure is found by an alarm in the ${horizonDays} days before it. Other time is cut into periods of that length, and one with an alarm is false. TP are failures found, FN missed, FP false alarms and TN quiet periods. Kappa and F1 sum these up, with 1 for perfect.`;
  return [
    {
      table: {
        title: "Scores",
        reading,
        rows: [
          ["method", "threshold", "TP", "FN", "FP", "TN", "accuracy", "kappa", "recall", "specif.", "precision", "F1"],
          ...scores,
        ],
      },
    },
    {
      table: {
        title: "Warning and cost",
        reading:
          "The ROC area is 0.5 for chance and 1 for a perfect method. The cheapest threshold is chosen with hindsight, so with few failures expect less of it.",
        rows: [["method", "median days", "ROC area", "cost, no alarms", "cost", "cheapest at", "cost then"], ...costs],
      },
    },
  ];
}

function failureBlocks(trials: NamedMethodResults, { failures, falseAlerts }: BacktestResult): ViewBlock[] {
  const outcome = (days: ResultNumber | undefined): string =>
    days === undefined ? NO_VALUE : days === null ? "missed" : `${Math.round(days)} d`;
  const own = trials.filter(([, , name]) =>
    ["verdict", "firstEnsemble", "secondEnsemble", "generatorFusion"].includes(name),
  );
  const rows = failures.map(({ turbine, component, time, text, warningDays }) => [
    turbine,
    component,
    time.slice(0, 10),
    ...own.map(([, , name]) => outcome(warningDays[name])),
    text,
  ]);
  const alerts = falseAlerts.map(({ turbine, component, raisedAt, summary }) => [
    turbine,
    component ?? "",
    raisedAt.slice(0, 10),
    summary,
  ]);
  const prose = { textColumns: 9, endsInProse: true };
  return [
    ...(rows.length > 0
      ? [
          {
            table: {
              title: "Failures, one by one",
              reading: "Days of warning. Lines of the log within two weeks of each other are one incident.",
              rows: [["turbine", "component", "failed", ...own.map(([title]) => title), "log"], ...rows],
              ...prose,
            },
          },
        ]
      : []),
    alerts.length > 0
      ? {
          table: {
            title: "False alerts",
            reading: "Those of Gustline's own alerts that no logged failure followed.",
            rows: [["turbine", "component", "raised", "evidence"], ...alerts],
            ...prose,
          },
        }
      : { text: "Gustline raised no false alert." },
  ];
}

function addedBlocks({ addedFaults }: BacktestResult): ViewBlock[] {
  if (!addedFaults) return [];
  const rows = addedFaults.map(({ group, signal, sizeC, trials, caught, medianDays, longestDays }) => [
    group,
    signal,
    `${sizeC} °C`,
    trials > 0 ? `${caught} of ${trials}` : "no room",
    amountText(medianDays),
    amountText(longestDays),
  ]);
  const reading =
    "These faults were added, and are not real. Each warms one turbine steadily over eight weeks, and is caught if Gustline raises an alert by then.";
  return [
    {
      table: {
        title: "Added faults",
        reading,
        rows: [["group", "signal", "size", "caught", "median day", "latest day"], ...rows],
        textColumns: 2,
      },
    },
  ];
}

function finding({ methods: { verdict: own }, failures, falseAlerts }: BacktestResult): string {
  if (!own) return "Nothing could be tested, since no component was scored.";
  const falseText = `raised ${counted(falseAlerts.length, "alert")} that no logged failure followed`;
  if (failures.length === 0) return `No logged failure could be tested, and Gustline ${falseText}.`;
  const warned = failures.filter(({ warningDays }) => typeof warningDays.verdict === "number");
  const ids = [...new Set(warned.map(({ turbine }) => turbine))];
  const lead =
    ids.length > 0 ? ` (at ${namesText(ids)}, a median of ${amountText(own.medianWarningDays)} days ahead)` : "";
  return `Gustline would have warned of ${own.tp} of ${counted(own.tp + own.fn, "logged failure")}${lead}, and ${falseText}.`;
}

export const backtestView: View<BacktestResult> = {
  title: "Backtest",
  purpose: "Which logged failures would each method have warned of, and at what cost in false alarms?",
  finding,
  blocks(result) {
    const trials: NamedMethodResults = (Object.entries(result.methods) as [BacktestMethod, MethodResult][]).map(
      ([name, trial]) => [BACKTEST_METHODS[name].title, trial, name],
    );
    const unscored = Object.entries(result.notScored).map(
      ([name, reason]) => `${BACKTEST_METHODS[name as BacktestMethod].title} is not scored. ${reason}`,
    );
    return [
      {
        text: `From ${result.from.slice(0, 10)} to ${result.to.slice(0, 10)}, with every score from earlier data only.`,
      },
      ...(trials.length > 0 ? [...methodTables(trials, result), ...failureBlocks(trials, result)] : []),
      ...(result.failures.length > 0
        ? sweepCharts(trials.filter(([, { costWithout }]) => costWithout > 0)).map((chart) => ({ chart }))
        : []),
      ...addedBlocks(result),
      ...trials.map(([title, , name]) => ({ text: `${title}. ${METHOD_TEXTS[name]}` })),
      ...[...unscored, ...result.notes].map((text) => ({ text })),
    ];
  },
};
