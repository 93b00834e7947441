import { amountText, countText, percentText, type TextTable } from "@gustline/figures";
import type { DailyBytes, LossFindings, SignalTraffic } from "@gustline/loss/study";
import { DAY_MS, DEFAULT_WINDOW_MS, formatBytes, formatDuration, formatTime } from "@gustline/signals";
import { nameWithUnit, periodText, targetText, tenMinutes } from "./wording.ts";

const shortTime = (timeMs: number): string => formatTime(timeMs).replace(":00.000Z", "Z");

export function dataTable({ signals, traffic }: LossFindings): TextTable {
  const rows = traffic.turbines.map(({ name, fromMs, toMs, windows, samples }) => [
    name,
    shortTime(fromMs),
    shortTime(toMs),
    amountText((windows * DEFAULT_WINDOW_MS) / DAY_MS),
    countText(samples),
  ]);
  return {
    title: "Samples studied",
    reading: `On a grid of ${formatDuration(signals[0].periodMs)}. Recorded time is that of the ten-minute windows with a sample.`,
    rows: [["turbine", "from", "to", "days recorded", "samples"], ...rows],
  };
}

function meansTable({ signals, share }: LossFindings): TextTable {
  const rows = signals.map((signal) => {
    const { shareWithin, rms, worst } = tenMinutes(signal);
    return [
      nameWithUnit(signal),
      `${signal.iqrNearZero ? "†" : ""}${amountText(signal.iqr)}`,
      amountText(signal.tolerance),
      percentText(1 - shareWithin),
      amountText(rms),
      amountText(worst),
      periodText(signal.recommendedSeconds),
    ];
  });
  const nearZero = signals.some(({ iqrNearZero }) => iqrNearZero)
    ? " † marks an IQR too small to set a tolerance."
    : "";
  return {
    title: "What ten-minute means lose",
    reading:
      "A sample is lost when its mean is further from it than the tolerance. The last column is the longest period " +
      `whose means keep ${targetText(share)} of the samples.${nearZero}`,
    rows: [["signal", "IQR", "tolerance", "samples lost", "RMS error", "worst error", "period needed"], ...rows],
  };
}

function toleranceText({ tolerance }: SignalTraffic): string {
  if (tolerance === null) return "learned";
  return tolerance === 0 ? "exact" : String(tolerance);
}

function sentTable({ traffic }: LossFindings): TextTable {
  const rows = traffic.signals.map((signal) => [
    nameWithUnit(signal),
    toleranceText(signal),
    amountText(signal.rms),
    amountText(signal.worst),
    formatBytes(Math.round(signal.bytesPerDay)),
    `${(signal.bytesPerDay / signal.classicBytesPerDay).toFixed(2)}×`,
  ]);
  return {
    title: "What Gustline would send",
    reading:
      "Every sample within the tolerance, and the statistics too, measured with the codec. Classic ten-minute mean, " +
      `minimum, maximum and deviation take ${formatBytes(traffic.signals[0].classicBytesPerDay)} a signal and day.`,
    rows: [["signal", "tolerance", "RMS error", "worst error", "per day", "against classic"], ...rows],
  };
}

function totalsTable({ traffic: { turbines, total } }: LossFindings): TextTable {
  const row = (name: string, { recordBytesPerDay, linkBytesPerDay, classicBytesPerDay }: DailyBytes): string[] => [
    name,
    ...[classicBytesPerDay, recordBytesPerDay].map(formatBytes),
    `${(recordBytesPerDay / classicBytesPerDay).toFixed(2)}×`,
    formatBytes(linkBytesPerDay),
  ];
  return {
    title: "All signals, per turbine and recorded day",
    reading:
      "The link adds MQTT framing and acknowledgements to the records. " +
      "Status messages, exact samples around stops, and TCP and TLS come on top.",
    rows: [
      ["turbine", "classic", "records", "against classic", "on the link"],
      ...turbines.map((turbine) => row(turbine.name, turbine)),
      ...(turbines.length > 1 ? [row("average", total)] : []),
    ],
  };
}

/** What the user came for. The configuration follows them. */
export function answerTables(findings: LossFindings): TextTable[] {
  return [meansTable(findings), sentTable(findings), totalsTable(findings)];
}
