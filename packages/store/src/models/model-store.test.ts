import { createHash } from "node:crypto";
import { encodeScores } from "@gustline/protocol";
import { DAY_MS } from "@gustline/signals";
import { expect, it } from "vitest";
import { arrival } from "../../../../test/support/arrivals.ts";
import { describeStores } from "../../../../test/support/stores.ts";

const HASH = createHash("sha256")
  .update(Uint8Array.of(0, 1, 2, 3, 4))
  .digest("hex");
const bundle = (digit) => ({
  id: digit.repeat(12),
  hash: digit === "a" ? HASH : digit.repeat(64),
  untilMs: 5,
  report: { models: [] },
});

describeStores("models", (here) => {
  it("keep a bundle once, and give it in parts", async () => {
    const { models } = here.store;
    for (const bytes of [[0, 1, 2, 3, 4], [9]])
      await models.addBundle(bundle("a"), Uint8Array.from(bytes), "hash of the training set");
    expect([
      await models.bundle({ trainingHash: "hash of the training set" }),
      await models.bundle({ id: "b" }),
    ]).toEqual([{ ...bundle("a"), size: 5 }, undefined]);
    const bytes = async (...part) => [...(await models.bundleBytes(bundle("a").id, ...part))];
    expect([await bytes(), await bytes(1, 2), await bytes(4, 9), await bytes(7, 1)]).toEqual([
      [0, 1, 2, 3, 4],
      [1, 2],
      [4],
      [],
    ]);
  });

  it("let a new assignment supersede one that is not done", async () => {
    const { models } = here.store;
    await here.store.saveReports([{ turbine: "WT01" }], 1);
    await models.setProfile("WT01", { farm: "North", ratedKw: 2050 });
    for (const digit of "ab") {
      await models.addBundle(bundle(digit), new Uint8Array(3));
      await models.assign("WT01", { ...bundle(digit), size: 3 }, digit === "a", 1);
    }
    expect(await models.assignments("WT01")).toMatchObject([
      { bundle: bundle("b"), isAutomatic: false, command: { state: "waiting" } },
      { bundle: bundle("a"), isAutomatic: true, command: { state: "superseded" } },
    ]);
    expect((await here.store.turbines("WT01"))[0].profile).toEqual({ farm: "North", ratedKw: 2050 });
  });

  it("sum each row's lost energy once, in any range, and tell none from not scored", async () => {
    const { store } = here;
    const ROW_MS = 600_000;
    const block = (firstRow, lossesKwh) =>
      encodeScores(
        lossesKwh.map((kwh, i) => ({ startMs: (firstRow + i) * ROW_MS, scores: new Map([["lost_energy", kwh]]) })),
        "b",
      );
    const lost = async (fromRow, toRow) =>
      Object.fromEntries(
        await store.models.lostEnergy(["WT01", "WT02"], { fromMs: fromRow * ROW_MS, toMs: toRow * ROW_MS }),
      );

    // A day has 144 rows. Row 143 comes twice, and row 145 from both the agent and the aggregator.
    await store.append([arrival(block(142, [1, 500])), arrival(block(144, [0, 4, NaN]))], 1);
    await store.append([arrival(block(143, [2]))], 1);
    await store.models.replaceScores("WT01", [block(300, [900])]);
    await store.models.replaceScores("WT01", [block(145, [700, 8]), block(290, [16.5])]);

    expect(await lost(0, 1440)).toEqual({ WT01: { kwh: 31.5, rowCount: 6 } });
    expect(await lost(142.5, 290)).toEqual({ WT01: { kwh: 14.5, rowCount: 4.5 } });
    // Five minutes within one row, and five across two.
    expect(await lost(145.25, 145.75)).toEqual({ WT01: { kwh: 2, rowCount: 0.5 } });
    expect(await lost(145.75, 146.25)).toEqual({ WT01: { kwh: 3, rowCount: 0.5 } });
    expect(await lost(144, 288)).toEqual({ WT01: { kwh: 12, rowCount: 3 } });
    expect(await lost(144, 145)).toEqual({ WT01: { kwh: 0, rowCount: 1 } });
    expect(await lost(147, 290)).toEqual({});

    await store.expire({ samplesMs: 0, statisticsMs: DAY_MS }, new AbortController().signal);
    expect(await lost(0, 1440)).toEqual({ WT01: { kwh: 28.5, rowCount: 4 } });
  });
});
