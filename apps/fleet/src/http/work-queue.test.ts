import { WorkerPool } from "@gustline/jobs";
import { expect, it, onTestFinished, vi } from "vitest";
import { workQueue } from "./work-queue.ts";

/** A queue whose first piece of work lasts until it is released. */
function busyQueue() {
  const inTurn = workQueue({ addHook() {} }, "unused", "analyses");
  const started = [];
  let release;
  const held = new Promise((resolve) => (release = resolve));
  function ask(name) {
    const socket = { destroyed: false };
    const answer = inTurn({ request: { socket }, header() {} }, async () => {
      started.push(name);
      await held;
      return name;
    });
    return { socket, answer: answer.catch(({ statusCode }) => statusCode) };
  }
  return { ask, started, release };
}

it("works only on the first and the last of many ranges that a reader clicks through", async () => {
  const { ask, started, release } = busyQueue();
  let last = ask(0);
  await expect.poll(() => started).toEqual([0]);
  for (let range = 1; range <= 20; range++) {
    last.socket.destroyed = true;
    last = ask(range);
  }
  release();
  expect(await last.answer).toBe(20);
  expect(started).toEqual([0, 20]);
});

it("runs one at a time, refuses a ninth reader, and takes more afterwards", async () => {
  const { ask, started, release } = busyQueue();
  const answers = Array.from({ length: 9 }, (_, i) => ask(i).answer);
  expect(await answers[8]).toBe(429);
  await expect.poll(() => started).toEqual([0]);
  release();
  expect(await Promise.all(answers)).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 429]);
  expect(await ask("later").answer).toBe("later");
});

it("ends work that is under way once its reader has left and another waits", async () => {
  vi.useFakeTimers();
  const until = vi.spyOn(WorkerPool.prototype, "until");
  onTestFinished(() => void vi.useRealTimers().restoreAllMocks());
  const { ask, release } = busyQueue();
  const isEndedAfterAMinute = async () => {
    await vi.advanceTimersByTimeAsync(60_000);
    return until.mock.calls[0][0].aborted;
  };
  const first = ask("first");
  const second = ask("second");
  expect(await isEndedAfterAMinute()).toBe(false);
  first.socket.destroyed = true;
  second.socket.destroyed = true;
  expect(await isEndedAfterAMinute()).toBe(false);
  const third = ask("third");
  expect(await isEndedAfterAMinute()).toBe(true);
  release();
  expect(await Promise.all([first.answer, third.answer])).toEqual([408, "third"]);
});
