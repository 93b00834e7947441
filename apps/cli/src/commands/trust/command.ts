import type { Command } from "commander";
import { declareCommand } from "../../declare-command.ts";
import { jsonFlag, outFlag, whichAgentFlags } from "../../flags/shared-flags.ts";
import type { WhichAgentFlags } from "../../which-agent.ts";

const work = (): Promise<typeof import("./trust.ts")> => import("./trust.ts");

export function registerTrust(program: Command): void {
  const trust = declareCommand(program, "trust", {
    summary: "List and trust the certificates of OPC UA servers",
    details:
      "A server that the agent, check or probe has met is pending until it is trusted. A running agent needs no restart.",
    examples: ["trust --config agent.yaml", "trust add 5A1C09E4 --config agent.yaml"],
  });

  declareCommand(trust, "list", {
    summary: "Show the pending and the trusted servers",
    flags: [...whichAgentFlags(), jsonFlag()],
    details: "Each has its SHA-1 thumbprint, subject and dates, and where it was met.",
    examples: ["trust list --config agent.yaml"],
    isDefault: true,
  }).action(async (flags: WhichAgentFlags) => (await work()).listServers(flags));

  declareCommand(trust, "add", {
    summary: "Trust a server",
    arguments: { "<server>": "a pending server's thumbprint or its first 8 digits, or a certificate in PEM or DER" },
    flags: [...whichAgentFlags(), jsonFlag()],
    examples: ["trust add 5A1C09E4 --config agent.yaml", "trust add server.der --config agent.yaml"],
  }).action(async (server: string, flags: WhichAgentFlags) => (await work()).trustServer(server, flags));

  declareCommand(trust, "remove", {
    summary: "Forget a server",
    arguments: { "<thumbprint>": "the server's thumbprint, or its first 8 digits" },
    flags: [...whichAgentFlags(), jsonFlag()],
    details: "A running agent leaves it within 5 s.",
    examples: ["trust remove 5A1C09E4 --config agent.yaml"],
  }).action(async (thumbprint: string, flags: WhichAgentFlags) => (await work()).removeServer(thumbprint, flags));

  declareCommand(trust, "own", {
    summary: "Show the agent's own certificate, which servers must trust",
    flags: [
      ...whichAgentFlags(),
      outFlag({ remark: "PEM if it ends in .pem, else DER, and without the key" }),
      jsonFlag(),
    ],
    details: "It is made if there is none.",
    examples: ["trust own --config agent.yaml --out gustline.der"],
  }).action(async (flags: WhichAgentFlags) => (await work()).showOwn(flags));
}
