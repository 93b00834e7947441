// Puts what the verdict has found into words and evidence: its alerts, and the list of what to inspect.
import { type Alert, clearAlert, escalateAlert, type Finding, raiseAlert } from "@gustline/alerts";
import { capitalised, type Component, quantityText, sensorLabel, spanText } from "@gustline/indicators";
import { formatTime, rounded, WEEK_MS } from "@gustline/signals";
import type { BrokenSensor } from "./broken-sensors.ts";
import type { Excess } from "./comparison.ts";
import { DERATING_SPAN_MS, type Derating } from "./derating.ts";
import type { Episode, Symptom } from "./episodes.ts";
import { sizeOf } from "./gauges.ts";
import type { ComponentVerdict } from "./verdict.ts";

/** A smaller rise is mostly noise. */
const MIN_RISE_C = 0.5;

export interface Inspection {
  turbine: string;
  component: Component;
  isAlert: boolean;
  /** Its excess as a share of its limit. */
  score: number;
  reason: string;
}

const dateText = (timeMs: number): string => formatTime(timeMs).slice(0, 10);
const degrees = (valueC: number): string => quantityText(rounded(Math.abs(valueC), 1), "°C");

function referenceText({ gauge: { siblings }, reference, farmMedianC }: Excess): string {
  if (siblings.length > 0) {
    const others = siblings.length === 1 ? sensorLabel(siblings[0]) : "the other sensors of its kind";
    if (reference === "zero") return `${others} under load`;
    return `${others}, beyond ${reference === "own past" ? "their usual gap" : "the neighbours' gap under load"}`;
  }
  if (reference === "neighbours") return "its neighbours' under the same load";
  if (farmMedianC === null) return "its own past, with no farm to compare";
  return `expected, once the farm's median of ${rounded(farmMedianC, 1)} °C is taken off`;
}

function excessText(excess: Excess): string {
  const side = excess.excessC < 0 ? "below" : "above";
  return `${capitalised(sensorLabel(excess.gauge.signal))} ${degrees(excess.excessC)} ${side} ${referenceText(excess)}`;
}

function deratingText({ signal, temperatureC, hours, lostEnergyKwh, timeMs }: Derating): string {
  const span = `the ${spanText(DERATING_SPAN_MS)} before ${dateText(timeMs)}`;
  const cost = `${hours} hours in ${span}, which cost ${quantityText(lostEnergyKwh, "kWh")}`;
  return `It derates for heat: with the ${sensorLabel(signal)} at ${degrees(temperatureC)}, its power was held down for ${cost}.`;
}

function symptomText(symptom: Symptom): string {
  if ("derating" in symptom) return deratingText(symptom.derating);
  const { excess, sinceMs, timeMs } = symptom;
  const riseC = Math.sign(excess.excessC) * (excess.excessC - excess.beforeC);
  const trend = riseC >= MIN_RISE_C ? `, and has grown by ${degrees(riseC)} in five days of running` : "";
  return `${excessText(excess)}; it has lasted ${spanText(timeMs - sinceMs)}${trend}.`;
}

function findingOf(component: Component, symptom: Symptom, agreeing: readonly string[]): Finding {
  const agree = agreeing.length > 1 ? `${agreeing.length} other indicators agree` : "Another indicator agrees";
  const others = agreeing.length > 0 ? ` ${agree}.` : "";
  const { severity, timeMs } = symptom;
  const facts = { kind: "health", component, severity, summary: `${symptomText(symptom)}${others}` } as const;
  if ("derating" in symptom) {
    const { signal, sinceMs, temperatureC, hours, lostEnergyKwh } = symptom.derating;
    const derating = { temperatureC, hours, lostEnergyKwh };
    return { ...facts, evidence: { analysis: "health", signal, since: formatTime(sinceMs), derating } };
  }
  const { excess, sinceMs, weeks } = symptom;
  const { gauge, reference, excessC, limitC, farmMedianC, percentile, trendCPerWeek } = excess;
  const hasSiblings = gauge.siblings.length > 0;
  const trail = [...weeks.filter((week) => week.timeMs < timeMs), excess];
  return {
    ...facts,
    evidence: {
      analysis: "health",
      signal: gauge.signal,
      since: formatTime(sinceMs),
      comparedWith: hasSiblings || reference === "zero" ? "siblings" : reference,
      ...(hasSiblings && { siblings: gauge.siblings }),
      excessC: rounded(excessC, 1),
      limitC: rounded(limitC, 1),
      ...(!Number.isNaN(trendCPerWeek) && { trendCPerWeek: rounded(trendCPerWeek, 1) }),
      farmMedianC: farmMedianC === null ? null : rounded(farmMedianC, 1),
      percentile: rounded(percentile, 2),
      indicators: ["lasting excess", ...agreeing],
      weeks: trail.map((week) => ({ time: formatTime(week.timeMs), excessC: rounded(week.excessC, 1) })),
    },
  };
}

/** `agreeing` are the published indicators that singled the turbine out when it was raised. */
export function healthAlertOf(component: Component, episode: Episode, agreeing: readonly string[]): Alert {
  const [first, ...later] = episode.symptoms;
  let alert = raiseAlert(findingOf(component, first, agreeing), episode.raisedAtMs);
  for (const symptom of later) alert = escalateAlert(alert, symptom.timeMs, symptom.severity, symptomText(symptom));
  return episode.clearedAtMs === null ? alert : clearAlert(alert, episode.clearedAtMs);
}

export function sensorAlertOf(component: Component, sensor: BrokenSensor, others: readonly Alert[]): Alert {
  const { signal, problem, sinceMs, timeMs, clearedAtMs, hasWorked } = sensor;
  const span = spanText(timeMs - sinceMs);
  const value = quantityText(problem.value, "°C");
  const fault =
    problem.problem === "frozen"
      ? `has stood at ${value} for ${span}, whatever the load`
      : `has read colder than the air for ${span} of running, last ${value}`;
  const finding: Finding = {
    kind: "sensor",
    component,
    severity: hasWorked ? "warning" : "info",
    summary: `${signal} ${fault}. Check the sensor and its wiring. Its readings are left out of the component's health.`,
    evidence: { ...problem, analysis: "health", signal, unit: "°C", since: formatTime(sinceMs) },
  };
  const alert = raiseAlert(finding, timeMs, others);
  return clearedAtMs === null ? alert : clearAlert(alert, clearedAtMs);
}

export function inspectionOf(
  turbine: string,
  component: Component,
  { open, latest, latestDerating }: ComponentVerdict,
  untilMs: number,
): Inspection[] {
  const score = latest ? sizeOf(latest.gauge, latest.excessC) / latest.limitC : 0;
  const isWatched = latest !== undefined && latest.score >= 0.5 && latest.timeMs >= untilMs - 2 * WEEK_MS;
  if (!open && !isWatched) return [];
  const waiting = score >= 1 ? "It has not yet lasted." : "Worth watching.";
  const sentences = [
    latest && `${excessText(latest)}, against a limit of ${degrees(latest.limitC)}.`,
    open && latestDerating && latestDerating.timeMs >= open.raisedAtMs && deratingText(latestDerating),
    open ? `An alert is open since ${dateText(open.raisedAtMs)}.` : waiting,
  ];
  const reason = sentences.filter(Boolean).join(" ");
  return [{ turbine, component, isAlert: open !== undefined, score: rounded(score, 2), reason }];
}
