import type { ApiSpectrum } from "@gustline/protocol/api";
import { medianOf, SECOND_MS, type TimeRange } from "@gustline/signals";
import { axisTitle, FULL_WIDTH, GREY, GRID, LINE_COLOURS, referenceLines } from "../chart.ts";
import { formatNumber, formatShare, formatTolerance } from "../text/amounts.ts";
import { amountText, counted, countText, signalTitle } from "../text/labels.ts";
import { formatApproximateDuration } from "../text/times.ts";
import type { ViewBlock } from "../view.ts";
import { decadeText, densityUnit, FIXED_LEGEND, rangeText } from "./captions.ts";

/** A deeper floor would squeeze the peaks. */
const MAX_DECADES = 10;
/** The mean of fewer is ragged. */
const FEW_SEGMENTS = 7;
const PEAK_REACH_BINS = 24;
const ROTOR_ORDERS = [1, 3];

const hzText = (hz: number): string => `${formatNumber(hz)}\u00a0Hz`;
const highestHz = ({ periodMs }: ApiSpectrum): number => SECOND_MS / periodMs / 2;

export const isTrusted = ({ loss }: ApiSpectrum, density: number): boolean => !loss || density > loss.density;

/** Of a peak against the median of the bins on both sides. The scatter of a mean falls with the root of its segments. */
const minProminence = (segments: number): number => Math.max(2, 1 + 10 / Math.sqrt(segments));

/** The index of the trusted peak that stands highest over its surroundings, if chance cannot explain it. */
function clearestPeak(spectrum: ApiSpectrum): number | undefined {
  const { densities, segments } = spectrum;
  const prominences = densities.map((density, i) => {
    const reach = Math.min(PEAK_REACH_BINS, i, densities.length - 1 - i);
    const around = densities.slice(i - reach, i + reach + 1);
    return isTrusted(spectrum, density) && density > 0 && density === Math.max(...around)
      ? density / medianOf(around)
      : 0;
  });
  const highest = Math.max(...prominences);
  return highest >= minProminence(segments) ? prominences.indexOf(highest) : undefined;
}

function peakText(spectrum: ApiSpectrum): string {
  if (spectrum.segments < FEW_SEGMENTS) return "the segments are too few to tell a peak from chance";
  const peak = clearestPeak(spectrum);
  return peak === undefined
    ? "no narrow peak stands far above its surroundings"
    : `the clearest peak is at ${hzText((peak + 1) * spectrum.stepHz)}`;
}

function readingOf(spectrum: ApiSpectrum): string {
  const { densities, loss, signal } = spectrum;
  const finding = peakText(spectrum);
  if (!loss) return `The samples are exact, and ${finding}.`;
  const decoded = `The samples are decoded with a tolerance of ${formatTolerance(loss.tolerance, signal.unit)}`;
  return densities.some((density) => isTrusted(spectrum, density))
    ? `${decoded}, so trust only what rises above the shaded area, and there ${finding}.`
    : `${decoded}, and nothing rises above the shaded area, so none of this spectrum can be trusted.`;
}

function lossRemarks({ loss }: ApiSpectrum): string[] {
  if (!loss) return [];
  const exact = loss.exactShare > 0 ? ` ${formatShare(loss.exactShare)} of the segments are exact already.` : "";
  return [
    "Decoded samples are right in value, but not in shape. The shaded area reaches as high as a sine whose amplitude is the " +
      "tolerance. Within it, coding may have made a peak or removed one, and just above it a height is still rough. " +
      `With “Ask for full detail”, an operator gets the exact samples from the agent, and the spectrum then follows.${exact}`,
  ];
}

function rotorRemark(spectrum: ApiSpectrum): string {
  const { rotor } = spectrum;
  if (!rotor)
    return "1P and 3P are not marked, because that needs samples of rotor_speed, in rpm, that show the rotor turning.";
  const { rpm, lowRpm, highRpm, turningShare } = rotor;
  const turning = turningShare < 0.99 ? ` It turned for ${formatShare(turningShare)} of the time.` : "";
  const nyquistHz = highestHz(spectrum);
  const folded = ROTOR_ORDERS.flatMap((order) => {
    const hz = (order * rpm) / 60;
    const aliasHz = Math.abs(hz - 2 * nyquistHz * Math.round(hz / (2 * nyquistHz)));
    return hz > nyquistHz
      ? ` ${order}P, at ${hzText(hz)}, is too fast for these samples, and may show as a false peak near ${hzText(aliasHz)}.`
      : [];
  });
  return (
    `1P and 3P are one and three times the rotor's median speed of ${formatNumber(rpm)} rpm. For 90% of its turning time it was ` +
    `between ${formatNumber(lowRpm)} and ${formatNumber(highRpm)} rpm, and their peaks spread as widely.${turning}${folded.join("")}`
  );
}

function methodRemark(spectrum: ApiSpectrum): string {
  const { segments, segmentLength, periodMs, stepHz, usedShare, signal } = spectrum;
  return [
    `Welch's method: the mean of ${counted(segments, "segment")} of ${countText(segmentLength)} samples`,
    `(${formatApproximateDuration(segmentLength * periodMs)}), each less its mean, with Hann windows that overlap by half.`,
    `The resolution is ${hzText(stepHz)}, and the samples show nothing above ${hzText(highestHz(spectrum))}.`,
    `No segment crosses a gap, and together they cover ${formatShare(usedShare)} of the range.`,
    ...(signal.kind === "angle" ? ["The angle is followed across north, so a wrap is no jump."] : []),
    ...(segments < FEW_SEGMENTS
      ? ["With so few segments a peak may be chance, so choose a longer range or shorter segments."]
      : []),
  ].join(" ");
}

export function spectrumBlocks(spectrum: ApiSpectrum, range: TimeRange): ViewBlock[] {
  const { turbine, signal, densities, stepHz, loss, rotor } = spectrum;
  if (densities.every((density) => density === 0)) {
    const text = loss
      ? `The decoded samples are flat, but may hide a swing of ${formatTolerance(loss.tolerance, signal.unit)}. Use “Ask for full detail” to get the exact ones.`
      : "The signal does not change within any segment, so its spectrum is zero. Choose another range or signal.";
    return [{ text }];
  }
  const decades = [...densities, loss?.density ?? 0].filter((density) => density > 0).map(Math.log10);
  const top = Math.floor(Math.max(...decades)) + 1;
  const floor = 10 ** Math.max(Math.floor(Math.min(...decades)), top - MAX_DECADES);
  const topHz = highestHz(spectrum);
  const unit = densityUnit(signal.unit);
  const lineOf = (name: string, keeps: (density: number) => boolean, style: object): object => ({
    type: "line",
    name,
    symbol: "none",
    data: densities.map((density, i) => [(i + 1) * stepHz, density > 0 && keeps(density) ? density : null]),
    ...style,
  });
  const style = { color: LINE_COLOURS[0], lineStyle: { width: 1.5 } };
  // A lone peak above the area has no neighbour for a line, so those that can be trusted are dots.
  const lines = loss
    ? [
        lineOf("Decoded samples", () => true, {
          color: GREY,
          lineStyle: { width: 1 },
          markArea: {
            silent: true,
            itemStyle: { color: GREY, opacity: 0.22 },
            label: { position: "insideBottomLeft", color: GREY, opacity: 1, fontWeight: 600 },
            data: [
              [
                { name: "Within the tolerance: not to be trusted", yAxis: floor },
                { yAxis: Math.max(floor, loss.density) },
              ],
            ],
          },
        }),
        lineOf("Above the tolerance", (density) => isTrusted(spectrum, density), {
          ...style,
          symbol: "circle",
          symbolSize: 5,
          showAllSymbol: true,
          tooltip: { show: false },
        }),
      ]
    : [lineOf("Exact samples", () => true, style)];
  const marks = ROTOR_ORDERS.map((order) => ({ name: `${order}P`, xAxis: (order * (rotor?.rpm ?? 0)) / 60 }));
  const chart = {
    title: `Spectrum of ${signalTitle(signal.name)} at ${turbine}, ${rangeText(range)}`,
    reading: readingOf(spectrum),
    width: FULL_WIDTH,
    height: 420,
    option: {
      grid: { ...GRID, left: 84 },
      legend: { ...FIXED_LEGEND, left: 84 },
      tooltip: { trigger: "axis" },
      xAxis: {
        type: "log",
        min: stepHz,
        max: topHz,
        axisLabel: { formatter: (hz: number) => amountText(hz), hideOverlap: true },
        minorTick: { show: true, splitNumber: 9 },
        axisLine: { onZero: false },
        ...axisTitle("Frequency (Hz)"),
      },
      yAxis: {
        type: "log",
        min: floor,
        max: 10 ** top,
        axisLabel: { formatter: decadeText },
        axisLine: { onZero: false },
        ...axisTitle(`Power spectral density (${unit})`, 60),
      },
      series: [...lines, referenceLines(marks.filter(({ xAxis }) => xAxis >= stepHz && xAxis <= topHz))],
    },
  };
  const remarks = [...lossRemarks(spectrum), ...spectrum.notes, rotorRemark(spectrum), methodRemark(spectrum)];
  return [{ chart }, ...remarks.map((text) => ({ text }))];
}
