import { existsSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import fastifyCookie from "@fastify/cookie";
import fastifyRateLimit from "@fastify/rate-limit";
import fastifyStatic from "@fastify/static";
import { errorSchema } from "@gustline/protocol/api";
import { errorMessage, InputError, LIMITS, type Log } from "@gustline/signals";
import { type FleetStore, NotFoundError } from "@gustline/store";
import type { AccessStore } from "@gustline/store/access";
import Fastify, { type FastifyError } from "fastify";
import { serializerCompiler, validatorCompiler, type ZodTypeProvider } from "fastify-type-provider-zod";
import { z } from "zod";
import { bindError, type Exposure, needsLogIn, urlHost } from "../exposure.ts";
import type { FleetMetrics } from "../metrics.ts";
import { addAgentRoutes } from "./agent-routes.ts";
import { addAlertRoutes } from "./alert-routes.ts";
import { addAnalysisRoutes } from "./analysis-routes.ts";
import type { Api } from "./api.ts";
import { isData } from "./audience.ts";
import { addDataRoutes } from "./data-routes.ts";
import { addLimits, type HttpLimits, MAX_BODY_BYTES } from "./limits.ts";
import { addLogIn } from "./log-in.ts";
import { addOpenApi } from "./openapi.ts";
import { refusal } from "./refusal.ts";
import { addModelRoutes } from "./model-routes.ts";
import { addRequestRoutes } from "./request-routes.ts";
import { foreignRequestProblem } from "./same-site.ts";
import { addTurbineRoutes } from "./turbine-routes.ts";

const REQUEST_TIMEOUT_MS = 60_000;
const SECURITY_HEADERS = {
  "content-security-policy":
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'; form-action 'self'; object-src 'none'",
  "x-content-type-options": "nosniff",
  "referrer-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "cross-origin-opener-policy": "same-origin",
};

export interface HttpParts {
  store: FleetStore;
  access: AccessStore;
  exposure: Exposure;
  limits: HttpLimits;
  metrics: FleetMetrics;
  /** Why nothing can be ingested just now, if that is so. */
  obstacle(): string | undefined;
  version: string;
  simulated: boolean;
  log: Log;
}

/** Beside the bundle in a built package, else in the checkout's build. */
function dashboardFolder(): string {
  const besideBundle = join(import.meta.dirname, "../dashboard");
  return existsSync(besideBundle) ? besideBundle : join(import.meta.dirname, "../../../../dist/dashboard");
}

function addServiceRoutes(api: Api, parts: HttpParts): void {
  const { metrics, version, simulated } = parts;
  api.get(
    "/healthz",
    {
      schema: {
        summary: "200 once the aggregator can ingest",
        response: { 200: z.object({ status: z.literal("ok") }), 503: errorSchema },
      },
    },
    (_, reply) => {
      const error = parts.obstacle();
      reply.code(error === undefined ? 200 : 503);
      return error === undefined ? { status: "ok" as const } : { error };
    },
  );
  api.get("/metrics", { schema: { summary: "Prometheus text" } }, async (_, reply) =>
    reply.type(metrics.registry.contentType).send(await metrics.registry.metrics()),
  );
  api.get("/api/v1/openapi.json", { schema: { summary: "This description" } }, () => api.swagger());
  api.get(
    "/api/v1/about",
    {
      schema: {
        summary: "The version, and whether this is the demo",
        response: { 200: z.object({ version: z.string(), simulated: z.boolean() }) },
      },
    },
    () => ({ version, simulated }),
  );
}

function handleFailures(api: Api, log: Log): void {
  api.setErrorHandler((error: FastifyError, request, reply) => {
    const status = error instanceof NotFoundError ? 404 : error instanceof InputError ? 400 : (error.statusCode ?? 500);
    if (status >= 500) log.error(`${request.method} ${request.url} failed: ${errorMessage(error)}`);
    const remedy = error.validation
      ? ". See /api/v1/openapi.json."
      : status === 415
        ? ". Send JSON, with Content-Type: application/json."
        : status === 413
          ? `. The limit is ${MAX_BODY_BYTES} bytes.`
          : "";
    return reply
      .code(status)
      .type("application/json")
      .send({ error: status >= 500 ? "The aggregator failed, and its log says why." : error.message + remedy });
  });
  api.setNotFoundHandler((request, reply) => {
    // The dashboard's views have their own addresses, and the page picks the view.
    if (request.method === "GET" && /^\/(turbines\/|alerts|analyses)/.test(request.url))
      return reply.sendFile("index.html");
    return reply
      .code(404)
      .send({ error: `There is no ${request.method} ${request.url.slice(0, 200)}. See /api/v1/openapi.json.` });
  });
}

export async function startHttpServer(port: number, parts: HttpParts): Promise<{ url: string; stop(): Promise<void> }> {
  const { store, access, exposure, limits, version, log } = parts;
  const { httpHost, proxyOrigin } = exposure;
  const tls = proxyOrigin === undefined ? exposure.tls : undefined;
  const timeouts = { requestTimeout: REQUEST_TIMEOUT_MS, keepAliveTimeout: 72_000 };
  const routerOptions = { maxParamLength: 12 * LIMITS.maxNameLength };
  const api = Fastify({
    forceCloseConnections: true,
    routerOptions,
    bodyLimit: MAX_BODY_BYTES,
    // Only the address that the proxy itself added.
    trustProxy: (_, hop) => proxyOrigin !== undefined && hop === 0,
    serverFactory: (handler) =>
      tls ? createTlsServer({ ...tls, ...timeouts }, handler) : createServer(timeouts, handler),
    // Given here, they spare Fastify loading its own for JSON Schema.
    schemaController: {
      compilersFactory: {
        buildValidator: (() => validatorCompiler) as never,
        buildSerializer: (() => serializerCompiler) as never,
      },
    },
  }).withTypeProvider<ZodTypeProvider>();
  api.addHook("onRequest", (request, reply, done) => {
    reply.headers(SECURITY_HEADERS);
    if (isData(request)) reply.header("cache-control", "no-store");
    const problem = foreignRequestProblem(request.headers, !isData(request), exposure);
    done(problem === undefined ? undefined : refusal(403, problem));
  });
  handleFailures(api, log);

  await addOpenApi(api, version);
  await api.register(fastifyCookie);
  await api.register(fastifyRateLimit, { global: false });
  addLimits(api, store, limits, needsLogIn(exposure));
  addLogIn(api, access, needsLogIn(exposure), log);
  await api.register(fastifyStatic, { root: dashboardFolder(), wildcard: false });
  addServiceRoutes(api, parts);
  await api.register(
    (v1: Api, _, done) => {
      for (const addRoutes of [
        addTurbineRoutes,
        addDataRoutes,
        addRequestRoutes,
        addAgentRoutes,
        addAlertRoutes,
        addModelRoutes,
        addAnalysisRoutes,
      ])
        addRoutes(v1, store);
      done();
    },
    { prefix: "/api/v1" },
  );

  try {
    await api.listen({ port, host: httpHost });
  } catch (error) {
    throw bindError(error, "HTTP", httpHost, port);
  }
  return {
    url: `${tls ? "https" : "http"}://${urlHost(httpHost)}:${(api.server.address() as AddressInfo).port}`,
    stop: () => api.close(),
  };
}
