import { DAY_MS, MINUTE_MS } from "@gustline/signals";
import type { FleetStore } from "@gustline/store";
import type { FastifyReply, FastifyRequest } from "fastify";
import { type Api, select } from "./api.ts";
import { refusal } from "./refusal.ts";

export const MAX_BODY_BYTES = 262_144;
const SAMPLE_DAYS = 366;
/** On loopback all programs share one address, and so one allowance. */
const REQUESTS_PER_MINUTE = { loopback: 60_000, beyond: 3000 };

export interface HttpLimits {
  requestsPerMinute?: number;
  sampleDaysPerRequest?: number;
}

export interface Throttle {
  /** Counts the request, and refuses it when it is one too many. */
  count(request: FastifyRequest, reply: FastifyReply): Promise<void>;
  refund(request: FastifyRequest): Promise<unknown>;
}

/** So many a minute for each key, which is the address unless given. */
export function throttle(api: Api, max: number, what: string, keyOf?: (request: FastifyRequest) => string): Throttle {
  const limiter = api.createRateLimit({ max, timeWindow: MINUTE_MS, ...(keyOf && { keyGenerator: keyOf }) });
  return {
    async count(request, reply) {
      const verdict = await limiter(request);
      if (verdict.isAllowed || !verdict.isExceeded) return;
      reply.header("retry-after", verdict.ttlInSeconds);
      throw refusal(429, `The limit is ${max} ${what} a minute. Try again in ${verdict.ttlInSeconds} s.`);
    },
    refund: (request) => limiter(request, { refund: true }),
  };
}

export function addLimits(api: Api, store: FleetStore, limits: HttpLimits, isExposed: boolean): void {
  const {
    requestsPerMinute = REQUESTS_PER_MINUTE[isExposed ? "beyond" : "loopback"],
    sampleDaysPerRequest = SAMPLE_DAYS,
  } = limits;
  const requests = throttle(api, requestsPerMinute, "requests");
  api.addHook("onRequest", (request, reply) => requests.count(request, reply));

  api.addHook<{ Params: { id: string }; Querystring: { signals?: string; from?: string; to?: string } }>(
    "preHandler",
    async ({ routeOptions, params, query }) => {
      if (routeOptions.url !== "/api/v1/turbines/:id/samples") return;
      if (!isExposed && limits.sampleDaysPerRequest === undefined && !query.from && !query.to) return;
      const { range, signals } = await select(store, params.id, query);
      // Only the part of the range that holds data costs anything.
      const isTooLong = signals.some(
        ({ extent }) =>
          extent &&
          Math.min(range.toMs, extent.toMs) - Math.max(range.fromMs, extent.fromMs) > sampleDaysPerRequest * DAY_MS,
      );
      if (isTooLong)
        throw refusal(
          400,
          `One request gives at most ${sampleDaysPerRequest} days of samples. Narrow from and to, or use gustline export.`,
        );
    },
  );
}
