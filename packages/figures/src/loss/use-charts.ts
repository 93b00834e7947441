import type { LossResult, PowerCurve, SignalUses } from "@gustline/loss/study";
import { axisTitle, type Chart, FULL_WIDTH, GRID, INK, LINE_COLOURS, lineChart, referenceLines } from "../chart.ts";
import { decadeText, densityUnit } from "../explorer/captions.ts";
import { amountText } from "../text/labels.ts";
import { errorText } from "./labels.ts";

const MIN_TURNING_RPM = 1;
/** A deeper floor would squeeze the peaks. */
const MAX_DECADES = 9;

/** One and three times the rotor's frequency, at its median speed. */
function rotorMarks({ signals }: LossResult): { name: string; xAxis: number }[] {
  const rpm = signals.find(({ name }) => name === "rotor_speed")?.periods[0].statistics.median ?? 0;
  return rpm >= MIN_TURNING_RPM ? [1, 3].map((times) => ({ name: `${times}P`, xAxis: (times * rpm) / 60 })) : [];
}

/** None for a signal that never moves. */
export function spectrumCharts({ name, unit, spectrum }: SignalUses, result: LossResult): Chart[] {
  if (!spectrum?.worstBand) return [];
  const { density, worstBand } = spectrum;
  const { hz } = density;
  const levels = [...density.true, ...density.decoded].filter((level) => level > 0).map(Math.log10);
  const top = Math.ceil(Math.max(...levels));
  const bottom = Math.max(Math.floor(Math.min(...levels)), top - MAX_DECADES);
  const line = (label: string, values: readonly number[], color: string, width: number): object => ({
    type: "line",
    name: label,
    color,
    symbol: "none",
    lineStyle: { width },
    data: values.map((level, i) => [hz[i], level > 0 ? level : null]),
  });
  const marks = rotorMarks(result).filter(({ xAxis }) => xAxis > hz[0] && xAxis < hz[hz.length - 1]);
  const change = density.decoded.some((level) => level > 0)
    ? `The decoded RMS is furthest off from ${amountText(worstBand.fromHz, 2)} to ${amountText(worstBand.toHz, 2)} Hz, by ${errorText(worstBand.error)} of that octave's`
    : "The decoded samples are flat in every window";
  const rotor = marks.length > 0 ? " 1P and 3P are one and three times the rotor's median frequency." : "";
  return [
    {
      title: `Spectrum of ${name}, before and after`,
      reading: `${change}. Ten-minute means have nothing at these frequencies.${rotor}`,
      width: FULL_WIDTH,
      height: 400,
      option: {
        legend: { top: 0, left: GRID.left + 12, data: ["true", "decoded"], icon: "rect", itemHeight: 3 },
        grid: { ...GRID, left: 88 },
        xAxis: {
          type: "log",
          axisLabel: { formatter: (value: number) => amountText(value), showMinLabel: false, showMaxLabel: false },
          min: hz[0],
          max: hz[hz.length - 1],
          minorSplitLine: { show: true },
          minorTick: { splitNumber: 9 },
          axisLine: { onZero: false },
          ...axisTitle("Frequency (Hz)"),
        },
        yAxis: {
          type: "log",
          axisLabel: { formatter: decadeText },
          min: 10 ** bottom,
          max: 10 ** top,
          axisLine: { onZero: false },
          ...axisTitle(`Density (${densityUnit(unit)})`, 58),
        },
        series: [
          line("true", density.true, INK, 1.75),
          line("decoded", density.decoded, LINE_COLOURS[1], 1.25),
          referenceLines(marks),
        ],
      },
    },
  ];
}

export function powerCurveCharts({ uses: { powerCurve } }: LossResult): Chart[] {
  if (!powerCurve) return [];
  const points = ({ windSpeed, power }: PowerCurve): number[][] => windSpeed.map((wind, bin) => [wind, power[bin]]);
  const { decoded, means } = powerCurve;
  return [
    lineChart({
      title: "Power curve, before and after",
      reading: `At worst, the curve from decoded samples is off by ${errorText(decoded.error)} of the highest power, and that from ten-minute means by ${errorText(means.error)}.`,
      x: "Wind speed (m/s)",
      y: "Power (kW)",
      lines: [
        { name: "true", points: points(powerCurve.true), style: { color: INK } },
        { name: "decoded", points: points(decoded) },
        { name: "10m means", points: points(means) },
      ],
    }),
  ];
}
