import { beforeEach, expect, it } from "vitest";
import { fakeClock } from "../../../../test/support/fake-clock.ts";
import { describeStores } from "../../../../test/support/stores.ts";
import { openStore } from "../index.ts";

const alert = (raisedAtMs, clearedAtMs = null, rest = {}) => ({
  kind: "yaw",
  component: "gearbox",
  severity: "warning",
  summary: "Warm",
  evidence: { sizeC: 4.1 },
  raisedAtMs,
  clearedAtMs,
  ...rest,
});
const note = (action) => ({ timeMs: 1, user: "ops", action, text: "Seen" });

const HOOK = { name: "webhook" };

describeStores("alerts", (here) => {
  let alerts;
  const starts = async (query = undefined) => (await alerts.list(query)).map(({ raisedAtMs }) => raisedAtMs);
  const analyse = (...found) => alerts.replace("A", "health", found);
  /** Does what the webhook does, and gives the ids of its deliveries. */
  async function deliver() {
    const delivered = [];
    while (delivered.length < 9) {
      const due = (await alerts.dueNotifications(HOOK, 0, 1)).at(0);
      if (!due) break;
      delivered.push(due.deliveryId);
      await alerts.markNotified(HOOK, due);
    }
    return delivered;
  }
  beforeEach(async () => {
    ({ alerts } = here.store);
    await here.store.saveReports([{ turbine: "A" }, { turbine: "B" }], 1);
  });

  it("are listed by turbine, time, kind and state", async () => {
    await alerts.save("A", alert(10, 20));
    await alerts.save("A", alert(30, null, { kind: "sensor", component: null }));
    await alerts.save("B", alert(40));
    await alerts.save("B", alert(50));
    await alerts.addNote((await alerts.list())[0].id, note("close"));
    for (const [query, found] of [
      [undefined, [50, 40, 30, 10]],
      [{ turbine: "A" }, [30, 10]],
      [{ range: { fromMs: 15, toMs: 40 } }, [30, 10]],
      [{ kind: "sensor" }, [30]],
      [{ kind: "sensor,yaw,tower", among: ["A", "C"] }, [30, 10]],
      [{ isOpen: true }, [40, 30]],
      [{ limit: 1 }, [50]],
    ])
      expect(await starts(query), JSON.stringify(query)).toEqual(found);
    expect(Object.fromEntries(await alerts.openCounts(["A", "B"]))).toEqual({ A: 1, B: 1 });
  });

  it("of an analysis go when it no longer finds them, unless an operator has a note on them", async () => {
    await alerts.save("A", alert(5));
    await alerts.replace("A", "health", [alert(10), alert(20), alert(30)]);
    const [kept, noted] = await alerts.list();
    await Promise.all([alerts.addNote(noted.id, note("comment")), alerts.addNote(noted.id, note("acknowledge"))]);
    await alerts.replace("A", "health", [alert(30, 35)]);
    expect(await starts()).toEqual([30, 20, 5]);
    expect(await alerts.byId(kept.id)).toMatchObject({ ...alert(30, 35), turbine: "A" });
    expect(await alerts.byId(noted.id)).toMatchObject({ clearedAtMs: expect.any(Number), notes: { length: 2 } });
  });

  it("are notified when raised and when cleared, once each and in that order", async () => {
    await alerts.save("A", alert(10, 20));
    await alerts.replace("B", "health", [alert(30, 40)]);
    expect(await deliver()).toEqual(["1-raised", "1-cleared"]);
  });

  it("are notified again when they reopen, under new delivery ids", async () => {
    await analyse(alert(10));
    await analyse(alert(10, 20));
    await deliver();
    await analyse(alert(10));
    expect(await alerts.dueNotifications(HOOK, 0, 9)).toMatchObject([{ change: "raised", alert: { id: 1 } }]);
    expect(await deliver()).toEqual(["1-raised-2"]);
    await analyse();
    expect(await deliver()).toEqual(["1-cleared-2"]);
  });

  it("are notified again when they reopen while the notification of their end is on its way", async () => {
    await analyse(alert(10));
    await deliver();
    await analyse(alert(10, 20));
    const [onItsWay] = await alerts.dueNotifications(HOOK, 0, 1);
    await analyse(alert(10));
    await alerts.markNotified(HOOK, onItsWay);
    expect(await alerts.dueNotifications(HOOK, 0, 9)).toMatchObject([{ change: "raised" }]);
  });

  it("are due from the time of their last change, oldest first", async () => {
    const clock = fakeClock(1000);
    ({ alerts } = await here.open(openStore, { clock }));
    await alerts.save("A", alert(10));
    await clock.advance(1000);
    await alerts.save("B", alert(10));
    await clock.advance(1000);
    await alerts.save("A", alert(10, 20));
    const dueSince = async (sinceMs) =>
      (await alerts.dueNotifications(HOOK, sinceMs, 9)).map((due) => due.alert.turbine);
    expect([await dueSince(2000), await dueSince(2001), await dueSince(3001)]).toEqual([["B", "A"], ["A"], []]);
  });

  it("lose no report, note or notification when two aggregators write at once", async () => {
    const other = (await here.open(openStore)).alerts;
    const startsMs = [1, 2, 3, 4];
    await Promise.all(startsMs.flatMap((ms) => [alerts.save("A", alert(ms)), other.save("A", alert(ms))]));
    await Promise.all(
      (await alerts.dueNotifications(HOOK, 0, 9)).flatMap((due) => [
        alerts.addNote(due.alert.id, note("comment")),
        other.save("A", alert(due.alert.raisedAtMs, 20)),
        alerts.markNotified(HOOK, due),
        other.addNote(due.alert.id, note("close")),
      ]),
    );
    expect(await alerts.dueNotifications(HOOK, 0, 9)).toMatchObject(
      startsMs.map(() => ({ change: "cleared", alert: { clearedAtMs: 20, notes: { length: 2 } } })),
    );
  });
});
