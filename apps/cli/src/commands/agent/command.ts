import type { Clock } from "@gustline/clock";
import { Argument, type Command } from "commander";
import { declareCommand, required } from "../../declaration.ts";
import { agentConfigFlag, agentFolderFlags, jsonFlag, outFlag } from "../../flags/shared-flags.ts";
import { reloadSignals, stopSignal } from "../../stop-signal.ts";
import { printJson } from "../../terminal/output.ts";
import type { AgentFolderFlags } from "./agent-folder.ts";

export function registerAgent(program: Command, clock: Clock): void {
  declareCommand(program, "agent", {
    summary: "Read turbines, and send their samples to an aggregator",
    flags: [required(agentConfigFlag())],
    details:
      "The agent runs until Ctrl-C. If every source is a replay, the agent exits once the aggregator has acknowledged everything.",
    examples: ["agent --config agent.yaml"],
  }).action(async ({ config }: { config: string }) => {
    const stop = stopSignal();
    const wasSignalled = reloadSignals();
    await (await import("./run.ts")).runAgent(config, stop, wasSignalled, clock);
  });

  declareCommand(program, "status", {
    summary: "Show how the agent on this machine is doing",
    flags: [...agentFolderFlags(), jsonFlag()],
    details: "It exits with 1 when the agent is not running, or its report is stale.",
    examples: ["status --config agent.yaml"],
  }).action(async (flags: AgentFolderFlags) => (await import("./status.ts")).showStatus(flags));

  declareCommand(program, "reload", {
    summary: "Make a running agent read its configuration again",
    flags: [...agentFolderFlags(), jsonFlag()],
    details: "The command waits for the agent, and exits with 2 if the agent refuses the configuration.",
    examples: ["reload --config agent.yaml"],
  }).action(async (flags: AgentFolderFlags) => (await import("./reload.ts")).reloadAgent(flags, clock));
}

const loadTrust = (): Promise<typeof import("./trust.ts")> => import("./trust.ts");

export function registerTrust(program: Command, clock: Clock): void {
  const trust = declareCommand(program, "trust", {
    summary: "List and trust the certificates of OPC UA servers",
    details:
      "When the agent, check or probe contacts an unknown server, the server is listed as pending until you trust it. A running agent needs no restart.",
    examples: ["trust --config agent.yaml", "trust add 5A1C09E4 --config agent.yaml"],
  });

  declareCommand(trust, "list", {
    summary: "Show the pending and the trusted servers",
    flags: [...agentFolderFlags(), jsonFlag()],
    details: "The list gives each certificate's SHA-1 thumbprint, subject and dates, and the server's address.",
    examples: ["trust list --config agent.yaml"],
    isDefault: true,
  }).action(async (flags: AgentFolderFlags) => (await loadTrust()).listServers(flags, clock));

  declareCommand(trust, "add", {
    summary: "Trust a server",
    arguments: { "<server>": "a pending server's thumbprint or its first 8 digits, or a certificate in PEM or DER" },
    flags: [...agentFolderFlags(), jsonFlag()],
    examples: ["trust add 5A1C09E4 --config agent.yaml", "trust add server.der --config agent.yaml"],
  }).action(async (server: string, flags: AgentFolderFlags) => (await loadTrust()).trustServer(server, flags, clock));

  declareCommand(trust, "remove", {
    summary: "Stop trusting a server",
    arguments: { "<thumbprint>": "the server's thumbprint, or its first 8 digits" },
    flags: [...agentFolderFlags(), jsonFlag()],
    details: "A running agent disconnects from the server within 5 s.",
    examples: ["trust remove 5A1C09E4 --config agent.yaml"],
  }).action(async (thumbprint: string, flags: AgentFolderFlags) =>
    (await loadTrust()).removeServer(thumbprint, flags, clock),
  );

  declareCommand(trust, "own", {
    summary: "Show the agent's own certificate, which servers must trust",
    flags: [
      ...agentFolderFlags(),
      outFlag({ remark: "the certificate without its key, as PEM if the name ends in .pem, and otherwise as DER" }),
      jsonFlag(),
    ],
    details: "If the agent has no certificate yet, the command creates one.",
    examples: ["trust own --config agent.yaml --out gustline.der"],
  }).action(async (flags: AgentFolderFlags) => (await loadTrust()).showOwnCertificate(flags, clock));
}

const SCHEMAS = {
  agent: async () => (await import("@gustline/agent/schema")).agentConfigSchema(),
  fleet: async () => (await import("@gustline/fleet/schema")).fleetConfigSchema(),
};

export function registerSchema(program: Command): void {
  declareCommand(program, "schema", {
    summary: "Print the JSON Schema of a configuration, for editors",
    examples: ["schema > agent.schema.json", "schema fleet > fleet.schema.json"],
  })
    .addArgument(
      new Argument("[service]", "the service whose configuration the schema describes")
        .choices(Object.keys(SCHEMAS))
        .default("agent"),
    )
    .action(async (service: keyof typeof SCHEMAS) => printJson(await SCHEMAS[service]()));
}
