import { it } from "vitest";
import { usePostgres } from "./support/postgres.ts";
import { freePort } from "./support/processes.ts";
import { walk } from "./support/walk.ts";

const postgres = usePostgres();

// Each signal costs a study and its charts, and one of each kind proves as much as all.
it.concurrent("gets a reader to a loss report", () =>
  walk(["README.md"], { "loss samples.csv": "loss samples.csv --signals wind_speed,wind_direction,energy,state" }),
);

it.concurrent("gets a reader to an agent that reads two controllers, and a backup", { tags: "long" }, () =>
  walk(["docs/guides/connect.md", "docs/guides/running.md"]),
);

it.concurrent("gets a reader to a site of 30 turbines", { tags: "long" }, () => walk(["docs/guides/site.md"]));

it.concurrent("gets a reader to tolerances that are studied, sent and changed", { tags: "long" }, () =>
  walk(["docs/guides/tolerances.md"]),
);

it.concurrent("gets a reader to an enrolled agent that sends over TLS", () => walk(["docs/guides/security.md"]));

it.concurrent("gets a reader to an alert in old data", () => walk(["docs/guides/alerts.md"]));

it.concurrent("gets a reader to a workbook and to tables for OpenOA", { tags: "long" }, () =>
  walk(["docs/guides/export.md"]),
);

it("gets a reader to a first site, a mail for a fault and a month's report", { tags: "long" }, async () =>
  walk(["docs/guides/first-site.md"], { 2525: await freePort() }),
);

it("gets a reader to health results on imported history", { tags: "long" }, () => walk(["docs/guides/import.md"]));

it("gets a reader to a fleet in PostgreSQL", { tags: "long" }, async (context) => {
  const url = await (await postgres(context)).newDatabase();
  await walk(["docs/guides/scaling.md"], { "postgres://gustline@127.0.0.1/gustline": url });
});
