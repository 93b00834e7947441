// The routes about the aggregator itself: its health, metrics, version and OpenAPI description.
import fastifySwagger from "@fastify/swagger";
import { errorSchema } from "@gustline/protocol/api";
import { jsonSchemaTransform } from "fastify-type-provider-zod";
import { z } from "zod";
import type { FleetMetrics } from "../../metrics.ts";
import type { Api, RouteOptions } from "../api.ts";
import { audienceOf, SESSION_COOKIE } from "../authentication.ts";

export interface ServiceOptions {
  metrics: FleetMetrics;
  /** Why the aggregator cannot be relied on just now, if that is so. */
  healthProblem(): Promise<string | undefined>;
  version: string;
  simulated: boolean;
  /** Without credentials. */
  brokerUrl: string;
  topicPrefix: string;
}

const DESCRIPTION =
  "On loopback no credentials are needed, unless the aggregator is set to require them. Elsewhere a request without " +
  "them gets 401, and one without the role that its route names gets 403. Too many requests get 429, with Retry-After.";

/** Each route's security comes from the same rule that guards it. */
export async function addOpenApi(api: Api, version: string): Promise<void> {
  await api.register(fastifySwagger, {
    openapi: {
      openapi: "3.1.0",
      info: { title: "Gustline", version, description: DESCRIPTION },
      components: {
        securitySchemes: {
          token: { type: "http", scheme: "bearer", description: "From `gustline token add`." },
          session: { type: "apiKey", in: "cookie", name: SESSION_COOKIE, description: "From POST /api/v1/session." },
        },
      },
    },
    transform: (input) => {
      const { schema, url } = jsonSchemaTransform(input);
      const audience = audienceOf([input.route.method].flat()[0], url, input.route.config);
      const security: Record<string, string[]>[] =
        audience === "anyone" ? [] : [{ token: [audience] }, { session: [audience] }];
      return { url, schema: { ...schema, security } };
    },
  });
}

export function addServiceRoutes(api: Api, options: ServiceOptions & RouteOptions): void {
  const { store, metrics, version, simulated, brokerUrl, topicPrefix } = options;
  api.get(
    "/healthz",
    {
      schema: {
        summary: "200 while the aggregator can ingest and its store is sound. It is never rate limited",
        response: { 200: z.object({ status: z.literal("ok") }), 503: errorSchema },
      },
    },
    async (_, reply) => {
      const error = await options.healthProblem();
      reply.code(error === undefined ? 200 : 503);
      return error === undefined ? { status: "ok" as const } : { error };
    },
  );
  api.get("/metrics", { schema: { summary: "Prometheus text" } }, async (_, reply) =>
    reply.type(metrics.registry.contentType).send(await metrics.scrape()),
  );
  api.get("/api/v1/openapi.json", { schema: { summary: "This description" } }, () => api.swagger());
  api.get(
    "/api/v1/about",
    {
      schema: {
        summary: "The version, whether this is the demo, and where agents connect",
        response: {
          200: z.object({
            version: z.string(),
            simulated: z.boolean(),
            brokerUrl: z.string().describe("As the aggregator listens on it or reaches it, without credentials."),
            topicPrefix: z.string(),
            problem: z.string().optional().describe("What /healthz says, while it does not answer 200."),
            damageAlert: z.int().optional().describe("The id of the alert, while the store is damaged."),
          }),
        },
      },
    },
    async () => {
      const problem = await options.healthProblem();
      return { version, simulated, brokerUrl, topicPrefix, problem, damageAlert: store.damage.current()?.id };
    },
  );
}
