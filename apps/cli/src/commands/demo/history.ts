// The months before the agents: simulated exports, which go through the same importer as a user's.
import { join } from "node:path";
import { type CsvRow, writeCsv } from "@gustline/files";
import { type FileContent, Importer } from "@gustline/import";
import { DEFAULT_WINDOW_MS, formatTime, type Statistics, type TimeRange } from "@gustline/signals";
import { sampleRows, type SimulatedWindow, SLOT, tenMinuteHistory, type SimulatedSignal } from "@gustline/simulator";
import type { FleetStore } from "@gustline/store";
import { type Scenario, SIGNALS, STATE_ALARMS, TURBINE_IDS } from "./scenario.ts";

/** As in most exports, only a few signals have more than their mean. */
const WITH_EXTREMES: SimulatedSignal[] = ["wind_speed", "active_power", "rotor_speed", "pitch_angle", "energy"];

const SAMPLED: SimulatedSignal[] = ["wind_speed", "active_power", "yaw_error"];
const SAMPLED_EVERY_MS = 5000;

const COLUMNS = SIGNALS.flatMap((signal) => {
  const statistics: (keyof Statistics)[] = WITH_EXTREMES.includes(signal) ? ["mean", "min", "max"] : ["mean"];
  return statistics.map((statistic) => ({ name: `${signal}_${statistic}`, slot: SLOT[signal], statistic }));
});

interface AlarmRule {
  code: number;
  text: string;
  signal: SimulatedSignal;
  isOn(statistics: Statistics): boolean;
}

const ALARM_RULES: AlarmRule[] = [
  ...Object.entries(STATE_ALARMS).map(([code, text]): AlarmRule => ({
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
class AlarmLog {
  static readonly header = ["start", "end", "code", "text", "IEC category"];
  private readonly alarms: { rule: AlarmRule; fromMs: number; toMs: number }[] = [];

  observe({ startMs, statistics }: SimulatedWindow): void {
    for (const rule of ALARM_RULES) {
      if (!rule.isOn(statistics[SLOT[rule.signal]])) continue;
      const last = this.alarms.findLast((alarm) => alarm.rule === rule);
      if (last?.toMs === startMs) last.toMs += DEFAULT_WINDOW_MS;
      else this.alarms.push({ rule, fromMs: startMs, toMs: startMs + DEFAULT_WINDOW_MS });
    }
  }

  rows(): CsvRow[] {
    return this.alarms.map(({ rule, fromMs, toMs }) => [
      formatTime(fromMs),
      formatTime(toMs),
      rule.code,
      rule.text,
      "",
    ]);
  }
}

interface HistoryImport {
  store: FleetStore;
  scenario: Scenario;
  /** The files stay here. */
  folder: string;
  stop: AbortSignal;
}

/** `energyKwh` is the counter at the start of the range. */
export async function importHistory(
  { store, scenario, folder, stop }: HistoryImport,
  turbine: string,
  range: TimeRange,
  energyKwh: number,
): Promise<void> {
  const alarms = new AlarmLog();
  function* history(): Generator<CsvRow> {
    for (const window of tenMinuteHistory(scenario.farm, TURBINE_IDS.indexOf(turbine), range)) {
      stop.throwIfAborted();
      alarms.observe(window);
      const cells = COLUMNS.map(
        ({ slot, statistic }) => window.statistics[slot][statistic] + (slot === SLOT.energy ? energyKwh : 0),
      );
      yield [formatTime(window.startMs), ...cells];
    }
  }
  const pathOf = (content: FileContent): string => join(folder, `${turbine}-${content}.csv`);
  const importFile = (content: FileContent): Promise<unknown> =>
    new Importer(store, { mapping: {}, turbine, content }).importFile(pathOf(content));
  const importLog = async (content: FileContent, header: string[], rows: CsvRow[]): Promise<void> => {
    if (rows.length === 0) return;
    await writeCsv(pathOf(content), header, rows);
    await importFile(content);
  };

  await writeCsv(pathOf("history"), ["time", ...COLUMNS.map(({ name }) => name)], history());
  const isOwn = (event: TimeRange & { turbine: string }): boolean =>
    event.turbine === turbine && event.fromMs >= range.fromMs && event.fromMs < range.toMs;
  const stops = scenario.stops
    .filter(isOwn)
    .map(({ fromMs, toMs, code, text, category }) => [formatTime(fromMs), formatTime(toMs), code, text, category]);
  await importLog("alarms", AlarmLog.header, [...alarms.rows(), ...stops]);
  await importLog(
    "failures",
    ["start", "end", "component", "remarks"],
    scenario.repairs
      .filter(isOwn)
      .map(({ fromMs, toMs, component, remarks }) => [formatTime(fromMs), formatTime(toMs), component, remarks]),
  );
  const { sampled } = scenario;
  // Row by row, since the live turbines share this thread.
  function* samples(): Generator<CsvRow> {
    const span = { fromMs: sampled.fromMs, toMs: Math.min(sampled.toMs, range.toMs) };
    // Another turbine's imbalance would have this one's tower simulated too, which takes most of the time.
    const farm = { ...scenario.farm, faults: scenario.farm.faults?.filter(({ kind }) => kind !== "mass") };
    for (const row of sampleRows(farm, TURBINE_IDS.indexOf(turbine), span, SAMPLED_EVERY_MS)) {
      stop.throwIfAborted();
      yield [row[0], ...SAMPLED.map((name) => row[1 + SLOT[name]])];
    }
  }
  if (isOwn(sampled)) {
    await writeCsv(pathOf("samples"), ["time", ...SAMPLED], samples());
    await importFile("samples");
  }
  // Last, since training starts with it and must know of the repairs.
  await importFile("history");
}
