import { existsSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import fastifyCookie from "@fastify/cookie";
import fastifyRateLimit from "@fastify/rate-limit";
import fastifyStatic from "@fastify/static";
import { errorMessage, InputError, LIMITS, type Log } from "@gustline/signals";
import { isDamage, NotFoundError } from "@gustline/store";
import type { AccessStore } from "@gustline/store/access";
import Fastify, { type FastifyError, type FastifyRequest } from "fastify";
import { serializerCompiler, validatorCompiler, type ZodTypeProvider } from "fastify-type-provider-zod";
import { bindError, type Exposure, needsLogIn, urlHost } from "../exposure.ts";
import type { Api, RouteOptions } from "./api.ts";
import { addAuthentication } from "./authentication.ts";
import { addCrossSiteChecks } from "./cross-site.ts";
import { addLimits, type HttpLimits, MAX_BODY_BYTES } from "./limits.ts";
import { addAlertRoutes } from "./routes/alert-routes.ts";
import { addAnalysisRoutes } from "./routes/analysis-routes.ts";
import { addConfigurationRoutes } from "./routes/configuration-routes.ts";
import { addDataRoutes } from "./routes/data-routes.ts";
import { addEventRoutes } from "./routes/event-routes.ts";
import { addExplorerRoutes } from "./routes/explorer-routes.ts";
import { addJobRoutes } from "./routes/job-routes.ts";
import { addFleetRoutes } from "./routes/fleet-routes.ts";
import { addModelRoutes } from "./routes/model-routes.ts";
import { addRecategorisationRoutes } from "./routes/recategorisation-routes.ts";
import { addReportRoutes } from "./routes/report-routes.ts";
import { addRequestRoutes } from "./routes/request-routes.ts";
import { addOpenApi, addServiceRoutes, type ServiceOptions } from "./routes/service-routes.ts";
import { addStopRoutes } from "./routes/stop-routes.ts";
import { addAgentRoutes, addTurbineRoutes } from "./routes/turbine-routes.ts";

const REQUEST_TIMEOUT_MS = 60_000;

export interface HttpOptions extends RouteOptions, ServiceOptions {
  dataDir: string;
  access: AccessStore;
  exposure: Exposure;
  limits: HttpLimits;
  log: Log;
}

const ROUTES = [
  addTurbineRoutes,
  addFleetRoutes,
  addEventRoutes,
  addStopRoutes,
  addRecategorisationRoutes,
  addDataRoutes,
  addRequestRoutes,
  addAgentRoutes,
  addConfigurationRoutes,
  addAlertRoutes,
  addModelRoutes,
  addAnalysisRoutes,
  addJobRoutes,
  addReportRoutes,
  addExplorerRoutes,
];

/** Beside the bundle in a built package, else in the checkout's build. */
function dashboardFolder(): string {
  const besideBundle = join(import.meta.dirname, "../dashboard");
  return existsSync(besideBundle) ? besideBundle : join(import.meta.dirname, "../../../../dist/dashboard");
}

function statusOf(error: FastifyError): number {
  if (error instanceof NotFoundError) return 404;
  return error instanceof InputError ? 400 : (error.statusCode ?? 500);
}

/** For Fastify's own errors, whose messages do not say what to do. */
function remedyFor(error: FastifyError, status: number): string {
  if (error.validation) return ". See /api/v1/openapi.json.";
  if (status === 415) return ". Send JSON, with Content-Type: application/json.";
  return status === 413 ? `. The limit is ${MAX_BODY_BYTES} bytes.` : "";
}

function failureText(error: unknown): string {
  return isDamage(error) ? error.message : "The aggregator failed, and its log says why.";
}

/** The dashboard's views have their own addresses. The page picks the view, or says that there is none. */
function wantsPage({ method, url, headers }: FastifyRequest): boolean {
  if (method !== "GET" || /^\/api([/?]|$)/.test(url)) return false;
  const isBrowser = headers.accept?.includes("text/html") ?? false;
  return isBrowser || /^\/(turbines\/|agents|alerts|analyses|explore|jobs|report)/.test(url);
}

function addErrorHandlers(api: Api, { log, metrics }: HttpOptions): void {
  api.decorate("reportBrokenAnswer", ({ method, url }: FastifyRequest, error: unknown) => {
    log.error(`${method} ${url} failed, and its answer was broken off: ${errorMessage(error)}`);
    metrics.failedAnswers.inc({ how: "broken_off" });
    return failureText(error);
  });
  api.setErrorHandler((error: FastifyError, request, reply) => {
    const status = statusOf(error);
    if (status >= 500) {
      log.error(`${request.method} ${request.url} failed: ${errorMessage(error)}`);
      metrics.failedAnswers.inc({ how: "status" });
    }
    return reply
      .code(status)
      .type("application/json")
      .send({
        error: status >= 500 ? failureText(error) : error.message + remedyFor(error, status),
      });
  });
  api.setNotFoundHandler((request, reply) => {
    if (wantsPage(request)) return reply.header("vary", "accept").sendFile("index.html");
    return reply
      .code(404)
      .send({ error: `There is no ${request.method} ${request.url.slice(0, 200)}. See /api/v1/openapi.json.` });
  });
}

export async function startHttpServer(
  port: number,
  options: HttpOptions,
): Promise<{ url: string; stop(): Promise<void> }> {
  const { store, exposure, limits, version } = options;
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
  addCrossSiteChecks(api, exposure);
  addErrorHandlers(api, options);

  await addOpenApi(api, version);
  await api.register(fastifyCookie);
  await api.register(fastifyRateLimit, { global: false });
  addLimits(api, store, limits, needsLogIn(exposure));
  addAuthentication(api, needsLogIn(exposure), options);
  await api.register(fastifyStatic, { root: dashboardFolder(), wildcard: false, preCompressed: true });
  addServiceRoutes(api, options);
  await api.register(
    (v1: Api, _, done) => {
      for (const addRoutes of ROUTES) addRoutes(v1, options);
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
