// Heavy work that a request asks for, such as a report. It runs in a thread, one piece at a time.
import { type StepRunner, WorkerPool } from "@gustline/jobs";
import type { FastifyReply } from "fastify";
import { type Api, httpError } from "./api.ts";

/** The most that one request may cover: a year of 100 turbines. */
export const MAX_TURBINE_DAYS = 36_600;
/** With the one that is being worked on. */
const MAX_WAITING = 8;
const RETRY_AFTER_SECONDS = 10;
/** Shorter work may finish though its reader has left, since a new thread would cost as much. */
const ABANDON_CHECK_MS = 3000;

type InTurn = <Result>(reply: FastifyReply, work: (workers: StepRunner) => Promise<Result>) => Promise<Result>;

/** `what` is in the plural. No work starts for a reader who has moved on, and theirs takes no place in the queue. */
export function workQueue(api: Api, dataDir: string, what: string): InTurn {
  // Not the scheduler's pool: any aggregator answers, and a reader must not wait for a training.
  const workers = new WorkerPool(dataDir);
  api.addHook("onClose", () => workers.stop());
  const waiting = new Set<FastifyReply>();
  const isWanted = (reply: FastifyReply): boolean => !reply.request.socket.destroyed;
  let previous: Promise<unknown> = Promise.resolve();

  return async (reply, work) => {
    if ([...waiting].filter(isWanted).length >= MAX_WAITING) {
      reply.header("retry-after", RETRY_AFTER_SECONDS);
      throw httpError(429, `${MAX_WAITING} ${what} are being made. Try again in ${RETRY_AFTER_SECONDS} s.`);
    }
    const endIfGivenUp = (): void => {
      if (!isWanted(reply)) throw httpError(408, "The request was given up.");
    };
    const done = previous.then(async () => {
      endIfGivenUp();
      // A first health analysis takes minutes, and nobody should wait for one whose reader has left.
      const abandonment = new AbortController();
      const check = setInterval(() => {
        if (!isWanted(reply) && [...waiting].some(isWanted)) abandonment.abort();
      }, ABANDON_CHECK_MS);
      try {
        return await work(workers.until(abandonment.signal));
      } finally {
        clearInterval(check);
        // Stopping the aggregator breaks the connection and the thread, which is no failure to log.
        endIfGivenUp();
      }
    });
    waiting.add(reply);
    previous = done.catch(() => undefined).finally(() => waiting.delete(reply));
    return done;
  };
}
