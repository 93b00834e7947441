import type { Command, Option } from "commander";
import { declareCommand } from "../../declare-command.ts";
import { flag, required } from "../../flags/flag.ts";
import { jsonFlag } from "../../flags/shared-flags.ts";
import { wholeNumber } from "../../option-values.ts";
import type { CertificateFlags } from "./issue.ts";

const issuingFlags = (days: number): Option[] => [
  required(flag("--ca <dir>", "the folder of the CA, which is made on first use, and of what it issues")),
  flag("--days <count>", "how long the certificate is valid", wholeNumber(1, 7300)).default(days),
  jsonFlag(),
];

export function registerCertificate(program: Command): void {
  const group = declareCommand(program, "certificate", {
    summary: "Issue TLS certificates from a small CA of your own",
    examples: ["certificate server fleet.example.com --ca ./ca"],
  });

  declareCommand(group, "server", {
    summary: "Issue the aggregator's certificate",
    arguments: { "<hosts...>": "each name and address by which it is reached" },
    flags: issuingFlags(820),
    examples: ["certificate server fleet.example.com 10.0.0.5 --ca ./ca"],
  }).action(async (hosts: string[], flags: CertificateFlags) =>
    (await import("./issue.ts")).issue("server", hosts, flags),
  );

  declareCommand(group, "agent", {
    summary: "Issue an agent's certificate",
    arguments: { "<name>": "the name that it is enrolled with" },
    flags: issuingFlags(3650),
    examples: ["certificate agent WT01 --ca ./ca"],
  }).action(async (name: string, flags: CertificateFlags) =>
    (await import("./issue.ts")).issue("agent", [name], flags),
  );
}
