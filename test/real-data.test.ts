/** @module-tag long */
import { describe, expect, it } from "vitest";
import { realData, startMosquitto } from "./support/peers.ts";
import {
  expectTrueStatistics,
  expectWithinTolerance,
  readTable,
  SWIFT_TOLERANCES,
  WTM_TOLERANCES,
} from "./support/samples.ts";
import { agentConfig, replay, replaySource, startFleet } from "./support/system.ts";
import { ifThorough } from "./support/thorough.ts";

describe.each([...ifThorough("Mosquitto"), "the embedded broker"])("real data, replayed through %s,", (broker) => {
  async function deliver(context, file, tolerances, period) {
    const fleet = await startFleet(broker === "Mosquitto" ? { broker: (await startMosquitto(context)).url } : {});
    // Without exact samples around stops, so that every sample checked here went through the lossy coder.
    await replay(
      agentConfig(
        fleet.brokerUrl,
        { WT01: replaySource(file, tolerances, { period, speed: "max" }) },
        { detail: "off" },
      ),
    );
    const original = readTable(file);
    return {
      fleet,
      samples: expectWithinTolerance(original, await fleet.table("/turbines/WT01/samples"), tolerances),
      windows: expectTrueStatistics(original, await fleet.table("/turbines/WT01/statistics"), tolerances),
    };
  }

  it("comes back whole from six days at 2 s", async (context) => {
    expect(await deliver(context, realData("wtm-2s/wtm.csv.gz", context), WTM_TOLERANCES, "2s")).toMatchObject({
      samples: 1_555_200,
      windows: 864,
    });
  });

  it("comes back whole from 10 Hz records, with the gaps between them", async (context) => {
    const { fleet, ...counts } = await deliver(
      context,
      realData("swift-10hz/swift.csv.gz", context),
      SWIFT_TOLERANCES,
      "100ms",
    );
    // 19 cells of the file are empty.
    expect(counts).toEqual({ samples: 144_000 - 19, windows: 6 });
    expect((await fleet.json("/turbines/WT01/gaps?signals=torque")).gaps).toEqual(
      [0, 1, 2, 3, 4].map((hour) => ({
        signal: "torque",
        from: `2017-01-01T0${hour}:10:00.000Z`,
        to: `2017-01-01T0${hour + 1}:00:00.000Z`,
        reason: "not_received",
      })),
    );
  });
});
