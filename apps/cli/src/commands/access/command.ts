import type { Clock } from "@gustline/clock";
import type { Command, Option } from "commander";
import { declareCommand, flag, required } from "../../declaration.ts";
import { dataFlag, jsonFlag, outFlag, turbinesFlag } from "../../flags/shared-flags.ts";
import { wholeNumber } from "../../flags/values.ts";
import type { AccessFlags } from "./accounts.ts";
import type { CertificateFlags } from "./certificate.ts";

const loadAccounts = (): Promise<typeof import("./accounts.ts")> => import("./accounts.ts");

export function registerEnrolment(program: Command): void {
  declareCommand(program, "enroll", {
    summary: "Issue or replace an agent's credentials",
    arguments: { "<name>": "the agent's name" },
    flags: [
      dataFlag(),
      turbinesFlag({ byDefault: "the agent's name" }),
      flag("--add", "add these turbines to an enrolled agent, which keeps its password").conflicts("out"),
      outFlag({ remark: "the password is written there instead of being printed" }),
      jsonFlag({ remark: "the result is always JSON, so this flag only omits the notes" }),
    ],
    details: "Once you have enrolled the first agent, the embedded broker requires credentials from every client.",
    examples: [
      "enroll WT01 --data ./fleet-data --out WT01.password",
      "enroll substation --turbine WT01 --turbine WT02 --data ./fleet-data",
      "enroll substation --add --turbine WT03 --data ./fleet-data",
    ],
  }).action(async (name: string, flags: AccessFlags) => (await loadAccounts()).enroll(name, flags));

  declareCommand(program, "revoke", {
    summary: "Withdraw an agent's credentials, and disconnect it",
    arguments: { "<name>": "the agent's name" },
    flags: [dataFlag(), jsonFlag()],
    examples: ["revoke WT01 --data ./fleet-data"],
  }).action(async (name: string, flags: AccessFlags) => (await loadAccounts()).removeAccount("agent", name, flags));

  declareCommand(program, "enrolled", {
    summary: "List the enrolled agents and their turbines",
    flags: [
      dataFlag(),
      flag("--mosquitto", "print them as a Mosquitto access list").conflicts("json"),
      flag("--topic-prefix <prefix>", "the aggregator's topicPrefix, for --mosquitto (default: gustline)"),
      jsonFlag(),
    ],
    examples: ["enrolled --data ./fleet-data"],
  }).action(async (flags: AccessFlags) => (await loadAccounts()).listAccounts("agent", flags));
}

function registerAccountsOf(program: Command, kind: "user" | "token", summary: string, exampleName: string): void {
  const addExample = `${kind} add ${exampleName} --role operator --data ./fleet-data`;
  const group = declareCommand(program, kind, { summary, examples: [addExample] });

  declareCommand(group, "list", {
    summary: `List the ${kind}s`,
    flags: [dataFlag(), jsonFlag()],
    examples: [`${kind} list --data ./fleet-data`],
    isDefault: true,
  }).action(async (flags: AccessFlags) => (await loadAccounts()).listAccounts(kind, flags));

  const stdinFlag = flag("--password-stdin", "read the password from standard input instead of making one");
  declareCommand(group, "add", {
    summary: `Add a ${kind}, or give one a new ${kind === "user" ? "password" : "secret"}`,
    arguments: { "<name>": `the ${kind}'s name` },
    flags: [
      dataFlag(),
      flag(
        "--role <role>",
        "a viewer can only read, and an operator can also make changes (default: the current role, or else viewer)",
        ["viewer", "operator"],
      ),
      ...(kind === "user" ? [stdinFlag] : []),
      jsonFlag(),
    ],
    examples: [addExample],
  }).action(async (name: string, flags: AccessFlags) => (await loadAccounts()).addAccount(kind, name, flags));

  declareCommand(group, "remove", {
    summary: `Remove a ${kind}, at once`,
    arguments: { "<name>": `the ${kind}'s name` },
    flags: [dataFlag(), jsonFlag()],
    examples: [`${kind} remove ${exampleName} --data ./fleet-data`],
  }).action(async (name: string, flags: AccessFlags) => (await loadAccounts()).removeAccount(kind, name, flags));
}

export function registerAccounts(program: Command): void {
  registerAccountsOf(program, "user", "List, add and remove the dashboard's users", "analyst");
  registerAccountsOf(program, "token", "List, add and remove the API's tokens", "reports");

  declareCommand(program, "actions", {
    summary: "Show what operators did, and the changes of access",
    flags: [
      dataFlag(),
      flag("--last <count>", "the number of entries to show", wholeNumber(1, 1_000_000)).default(100),
      jsonFlag(),
    ],
    examples: ["actions --data ./fleet-data --last 20"],
  }).action(async (flags: AccessFlags & { last: number }) => (await loadAccounts()).listActions(flags));
}

const issuingFlags = (days: number): Option[] => [
  required(
    flag("--ca <dir>", "the folder for the CA and the certificates that it issues; the CA is created on first use"),
  ),
  flag("--days <count>", "how long the certificate is valid", wholeNumber(1, 7300)).default(days),
  jsonFlag(),
];

export function registerCertificate(program: Command, clock: Clock): void {
  const group = declareCommand(program, "certificate", {
    summary: "Issue TLS certificates from a small CA of your own",
    examples: ["certificate server fleet.example.com --ca ./ca"],
  });

  declareCommand(group, "server", {
    summary: "Issue the aggregator's certificate",
    arguments: { "<hosts...>": "every host name and address by which clients reach the aggregator" },
    flags: issuingFlags(820),
    examples: ["certificate server fleet.example.com 10.0.0.5 --ca ./ca"],
  }).action(async (hosts: string[], flags: CertificateFlags) =>
    (await import("./certificate.ts")).issueCertificate("server", hosts, flags, clock),
  );

  declareCommand(group, "agent", {
    summary: "Issue an agent's certificate",
    arguments: { "<name>": "the name with which the agent is enrolled" },
    flags: issuingFlags(3650),
    examples: ["certificate agent WT01 --ca ./ca"],
  }).action(async (name: string, flags: CertificateFlags) =>
    (await import("./certificate.ts")).issueCertificate("agent", [name], flags, clock),
  );
}
