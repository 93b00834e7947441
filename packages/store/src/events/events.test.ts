import { isRoutineEntry } from "@gustline/alerts";
import { ALL_TIME } from "@gustline/signals";
import { expect, it } from "vitest";
import { event } from "../../../../test/support/arrivals.ts";
import { importWith, logLine } from "../../../../test/support/staged-imports.ts";
import { all, describeStores } from "../../../../test/support/stores.ts";
import { readEvents } from "./events.ts";

describeStores("events", (here) => {
  const load = (lines) =>
    importWith(here.store, async (into) => {
      for (const line of lines) await into.addEvent("WT01", logLine(line));
    });

  it("are read back whole when more of them share a moment than two pages hold", async () => {
    await load(Array.from({ length: 4100 }, (_, i) => ({ startMs: i < 50 ? 1 : 2, code: String(i) })));
    const codes = (await all(readEvents(here.store, "WT01", { range: ALL_TIME }))).map(({ code }) => code);
    expect([codes.length, new Set(codes).size]).toEqual([4100, 4100]);
  });

  it("are found by any of their texts, with a wildcard taken for itself, and are counted by kind", async () => {
    await load([
      { startMs: 1, code: "1", text: "Pitch 100% open" },
      { startMs: 2, code: "2", text: "YAW_b" },
      { startMs: 3, code: "3", text: "x".repeat(20_000) },
      { startMs: 4, kind: "failure", text: "Yaw drive replaced" },
    ]);
    const codes = async (query) =>
      (await here.store.history.events("WT01", { range: ALL_TIME, limit: 9, ...query })).map(({ code }) => code);
    for (const [search, found] of [
      ["%", ["1"]],
      ["_", ["2"]],
      ["yaw", ["2", ""]],
      ["xxx", ["3"]],
      ["\\", []],
    ])
      expect(await codes({ search }), search).toEqual(found);
    expect(await codes({ kind: "alarm", newestFirst: true, offset: 1 })).toEqual(["2", "1"]);
    expect(await here.store.history.eventCounts("WT01", { range: ALL_TIME, search: "yaw" })).toEqual({
      alarm: 1,
      failure: 1,
      routine: 0,
    });
  });

  it("are found by the value of a detail, but not by its heading", async () => {
    await load([
      { code: "1", details: { "Service category": "Forced outage" } },
      { code: "2", details: { "Service category": 'Service of "B"' } },
    ]);
    for (const [search, found] of [
      ["forced out ", "1"],
      ["service", "2"],
      ['of "b', "2"],
    ])
      expect(await here.store.history.events("WT01", { range: ALL_TIME, limit: 9, search })).toMatchObject([
        { code: found },
      ]);
  });

  it("that began earlier are added if they last into the range, however many they are", async () => {
    await load([
      ...Array.from({ length: 2100 }, (_, i) => ({ startMs: 10 + i, endMs: 5001, text: "lasts" })),
      { startMs: 2, endMs: 5001, text: "too early" },
      { startMs: 20, endMs: 5000, text: "over" },
      { startMs: 21, text: "no end logged" },
      { startMs: 22, endMs: Date.UTC(9999, 0), text: "false end" },
      { startMs: 5000, text: "within" },
    ]);
    const alarm = { signal: "a", code: "7", text: "still on", category: "", startMs: 3000, endMs: null };
    await here.store.append([event({ type: "alarm", alarm })], 1);
    const range = { fromMs: 5000, toMs: 6000 };
    const texts = async (earliestMs) =>
      (await all(readEvents(here.store, "WT01", { range, earliestMs }))).map(({ text }) => text);
    expect(await texts(undefined)).toEqual(["within"]);
    expect(await texts(10)).toEqual([...Array(2100).fill("lasts"), "still on", "within"]);
  });

  it("that are routine are no alarms, in the store and on the page alike", async () => {
    const routine = [
      ["", "System OK"],
      ["Alarm", "No errors"],
      ["Informational", "Brake program 50"],
      ["", "Calm : Waiting for wind"],
      ["state", "Idle"],
    ];
    const alarms = [
      ["", "Pitch not OK"],
      ["Status", "Converter fault"],
      ["Stop", "Battery test"],
      ["", "Running up timeout"],
      ["Normal stop", "Gear oil pressure low"],
      ["Normal", "Yaw motor overload"],
      ["Full Performance", "High yaw motor current"],
      ["", "Lack of wind sensor signal"],
      ["", "Anemometer fault, waiting for wind"],
      ["", "No active alarm channel"],
    ];
    const lines = [...routine, ...alarms].map(([category, text], i) => ({ startMs: 1 + i, category, text }));
    await load([...lines, { startMs: 99, kind: "failure", category: "Info" }]);
    const { history } = here.store;
    expect(await history.eventCounts("WT01", { range: ALL_TIME })).toEqual({ alarm: 15, routine: 5, failure: 1 });
    expect(await history.events("WT01", { range: ALL_TIME, limit: 99, isRoutine: true })).toMatchObject(
      lines.slice(0, 5),
    );
    expect(lines.filter(isRoutineEntry)).toEqual(lines.slice(0, 5));
  });
});
