import {
  CELSIUS_EDGES,
  IQR_EDGES,
  type LossFindings,
  type SignalLoss,
  type SignalTraffic,
  type TurbineTraffic,
  WIND_BIN_WIDTH,
} from "@gustline/loss/study";
import { answerTables, dataTable, studyTables } from "@gustline/reports/loss-tables";
import { formatTime, SECOND_MS } from "@gustline/signals";
import { tableText } from "../../block-text.ts";

export function findingsText(findings: LossFindings): string {
  const tables = [dataTable(findings), ...studyTables(findings), ...answerTables(findings)];
  return [...tables.map(tableText), `CONFIGURATION TO PASTE\n\n${findings.configuration.trimEnd()}`].join("\n\n\n");
}

const signalEntry = ({ name, periodMs, ...rest }: SignalLoss): [string, object] => [
  name,
  { periodSeconds: periodMs / SECOND_MS, ...rest },
];
const sentEntry = ({ name, ...rest }: SignalTraffic): [string, object] => [name, rest];
const turbineEntry = ({ name, fromMs, toMs, ...rest }: TurbineTraffic): [string, object] => [
  name,
  { from: formatTime(fromMs), to: formatTime(toMs), ...rest },
];

export function findingsJson({ share, signals, traffic, configuration, notes }: LossFindings): string {
  const json = {
    share,
    bins: { iqrEdges: IQR_EDGES, celsiusEdges: CELSIUS_EDGES, windSpeedWidth: WIND_BIN_WIDTH },
    signals: Object.fromEntries(signals.map(signalEntry)),
    turbines: Object.fromEntries(traffic.turbines.map(turbineEntry)),
    sent: { ...traffic.total, signals: Object.fromEntries(traffic.signals.map(sentEntry)) },
    configuration,
    notes,
  };
  // A line for every number would double the size. No string can match, since none holds a raw line break.
  return JSON.stringify(json, undefined, 2).replace(/\[\n[\s\d.,e+-]+\]/g, (numbers) => numbers.replace(/\s/g, ""));
}
