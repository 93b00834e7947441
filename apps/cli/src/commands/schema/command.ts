import { Argument, type Command } from "commander";
import { declareCommand } from "../../declare-command.ts";
import { printJson } from "../../output.ts";

const SCHEMAS = {
  agent: async () => (await import("@gustline/agent/schema")).agentConfigSchema(),
  fleet: async () => (await import("@gustline/fleet/schema")).fleetConfigSchema(),
};

export function registerSchema(program: Command): void {
  declareCommand(program, "schema", {
    summary: "Print the JSON Schema of a configuration, for editors",
    examples: ["schema > agent.schema.json", "schema fleet > fleet.schema.json"],
  })
    .addArgument(new Argument("[service]", "whose configuration").choices(Object.keys(SCHEMAS)).default("agent"))
    .action(async (service: keyof typeof SCHEMAS) => printJson(await SCHEMAS[service]()));
}
