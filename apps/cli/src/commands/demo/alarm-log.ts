import type { CsvRow } from "@gustline/files";
import { type CatalogueName, DEFAULT_WINDOW_MS, formatTime, type Statistics } from "@gustline/signals";
import { type HistoryWindow, SLOT, TurbineState } from "@gustline/simulator";

/** The states that a controller shows as alarms, in the history and live. */
export const STATE_ALARMS = {
  [TurbineState.waitingForWind]: "Wind below cut-in",
  [TurbineState.stormStop]: "Storm stop",
};

interface Rule {
  code: number;
  text: string;
  signal: CatalogueName;
  isOn(statistics: Statistics): boolean;
}

const RULES: Rule[] = [
  ...Object.entries(STATE_ALARMS).map(([code, text]): Rule => ({
    code: Number(code),
    text,
    signal: "state",
    isOn: ({ mean }) => mean === Number(code),
  })),
  {
    code: 310,
    text: "Generator stator temperature high",
    signal: "generator_stator_temperature",
    isOn: ({ max }) => max > 83,
  },
  {
    code: 420,
    text: "Gearbox bearing temperature high",
    signal: "gearbox_bearing_temperature",
    isOn: ({ max }) => max > 76,
  },
];

/** What a controller with fixed limits would have logged. */
export class AlarmLog {
  static readonly header = ["start", "end", "code", "text"];
  private readonly alarms: { rule: Rule; fromMs: number; toMs: number }[] = [];

  observe({ startMs, statistics }: HistoryWindow): void {
    for (const rule of RULES) {
      if (!rule.isOn(statistics[SLOT[rule.signal]])) continue;
      const last = this.alarms.findLast((alarm) => alarm.rule === rule);
      if (last?.toMs === startMs) last.toMs += DEFAULT_WINDOW_MS;
      else this.alarms.push({ rule, fromMs: startMs, toMs: startMs + DEFAULT_WINDOW_MS });
    }
  }

  rows(): CsvRow[] {
    return this.alarms.map(({ rule, fromMs, toMs }) => [formatTime(fromMs), formatTime(toMs), rule.code, rule.text]);
  }
}
