// Watches a demo through its HTTP API, as a visitor would.
import { setTimeout as sleep } from "node:timers/promises";
import { methodsOf, QUESTIONS } from "@gustline/figures";
import type { ApiAlert, ApiGap, ApiTurbine } from "@gustline/protocol/api";

export const ANALYSES = QUESTIONS.flatMap(methodsOf);
const LOOK_MS = 500;

export interface Findings {
  /** When each was first seen, by `performance.now()`. */
  seenMs: Record<string, number>;
  /** By the demo's clock: a time in which WT01's link was down, and one by which all turbines were read live. */
  silence: { from: string; to: string };
  liveBy: string;
}

export async function askApi<T>(url: string, path: string): Promise<T> {
  const response = await fetch(`${url}/api/v1${path}`);
  return (await response.json()) as T;
}

/** Call it as the demo starts, or it waits for the link's next drop. `clock` is the demo's. */
export async function watchFindings(
  url: string,
  clock: () => number = Date.now,
  patienceMs = 600_000,
): Promise<Findings> {
  const seenMs = {} as Findings["seenMs"];
  const dueMs = performance.now() + patienceMs;
  const until = async <T>(what: string, look: () => Promise<T | false | null | undefined>): Promise<T> => {
    while (performance.now() < dueMs) {
      const found = await look();
      if (found) {
        seenMs[what] = performance.now();
        return found;
      }
      await sleep(LOOK_MS);
    }
    throw new Error(`The demo did not get to: ${what}.`);
  };
  const turbines = async (): Promise<ApiTurbine[]> =>
    (await askApi<{ turbines: ApiTurbine[] }>(url, "/turbines")).turbines;
  const alerted = (what: string, turbine: string, kind: string): Promise<unknown> =>
    until(what, async () =>
      (await askApi<{ alerts?: ApiAlert[] }>(url, `/alerts?open=true&turbine=${turbine}&kind=${kind}`)).alerts?.at(0),
    );

  const live = async (): Promise<string> => {
    const startMs = clock();
    const isLive = ({ sources, signals }: ApiTurbine): boolean =>
      sources[0] === "up" && signals.every(({ latest }) => latest?.value != null && Date.parse(latest.time) > startMs);
    await until("All six turbines are live", async () => (await turbines()).filter(isLive).length === 6);
    return new Date(clock()).toISOString();
  };
  const findingOf = async (name: string): Promise<string | undefined> =>
    (await askApi<{ finding?: string }>(url, `/analyses/${name}?only=finding`)).finding;
  const analysed = ANALYSES.map((name) => until(`Analysis: ${name}`, () => findingOf(name)));
  // A question is answered once each of its main analyses has a finding.
  const answered = QUESTIONS.map(async ({ title, answers }) => {
    await Promise.all(answers.map((name) => analysed[ANALYSES.indexOf(name)]));
    seenMs[`Answer: ${title}`] = performance.now();
  });
  const dropped = async (): Promise<Findings["silence"]> => {
    const startMs = clock();
    const from = await until("The link is silent", async () => {
      const { link, heardAt } = await askApi<Partial<ApiTurbine>>(url, "/turbines/WT01");
      return link === "silent" && heardAt && Date.parse(heardAt) > startMs && heardAt;
    });
    await until("The link is back", async () => (await askApi<ApiTurbine>(url, "/turbines/WT01")).heardAt !== from);
    const to = new Date(clock() - LOOK_MS).toISOString();
    await until("The link has caught up", async () => {
      const { link, signals } = await askApi<ApiTurbine>(url, "/turbines/WT01");
      if (link !== "online" || (signals[0].to ?? "") < to) return false;
      const { gaps } = await askApi<{ gaps: ApiGap[] }>(url, `/turbines/WT01/gaps?from=${from}&to=${to}`);
      return gaps.every(({ reason }) => reason !== "not_received");
    });
    return { from, to };
  };

  const [silence, liveBy] = await Promise.all([
    dropped(),
    live(),
    ...analysed,
    ...answered,
    alerted("Alert: the warming bearing", "WT02", "health"),
    alerted("Alert: the imbalance", "WT02", "imbalance"),
    alerted("Alert: the derate", "WT03", "underperformance"),
    alerted("Alert: the misaligned vane", "WT04", "yaw"),
    alerted("Alert: the stuck vane", "WT05", "sensor"),
  ]);
  return { seenMs, silence, liveBy };
}
