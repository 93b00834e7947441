import type { Clock } from "@gustline/clock";
import { InputError } from "@gustline/signals";
import { ALL_POLICIES, PARITIES, SECURITY_MODES, TABLES } from "@gustline/sources/probe-choices";
import { type Command, InvalidArgumentError, type Option } from "commander";
import { declareCommand, flag, grouped } from "../../declaration.ts";
import { agentDataFlag, jsonFlag, outFlag, timeoutFlag } from "../../flags/shared-flags.ts";
import { durationMs, wholeNumber } from "../../flags/values.ts";
import type { Iec104Flags } from "./iec104.ts";
import type { ModbusFlags } from "./modbus.ts";
import type { XmlDaFlags } from "./opc-xml-da.ts";
import type { OpcuaFlags } from "./opcua.ts";

type ProbeFlags = OpcuaFlags & XmlDaFlags & ModbusFlags & Iec104Flags & { protocol?: string };

interface ProbeProtocol {
  /** As a source's `type`. */
  type: string;
  name: string;
  /** Whether it is meant when --protocol is not given. */
  isMeant(url: string, flags: ProbeFlags): boolean;
  /** Protocols that list the same function share those flags. */
  flags: (() => Option[])[];
  /** Loads the protocol's code only now. */
  probe(url: string, flags: ProbeFlags, clock: Clock): Promise<unknown>;
}

function addressRange(text: string): { first: number; last: number } {
  const match: (string | undefined)[] | null = /^(\d+)(?:-(\d+))?$/.exec(text);
  const first = Number(match?.[1]);
  const last = Number(match?.[2] ?? Math.min(65_535, Number(match?.[1]) + 3));
  if (first <= last && last <= 65_535) return { first, last };
  throw new InvalidArgumentError("Give addresses from 0 to 65535, as on the wire, such as 100-199.");
}

const browseFlags = (): Option[] => [
  flag("--start <node>", "browse below this node or branch only (default: the top)"),
  flag("--max-nodes <count>", "stop after this many nodes (default: 20000)", wholeNumber(1, 1_000_000)),
  flag("--max-depth <count>", "stop after this many levels of folders (default: 12)", wholeNumber(1, 100)),
  flag("--username <name>", "log in as this user"),
  flag("--password-file <file>", "the file that holds the password of the user or the key").conflicts("passwordEnv"),
  flag("--password-env <name>", "the environment variable that holds the password"),
  flag("--allow-plain-password", "send the password even if it cannot be encrypted"),
];

const xmlDaFlags = (): Option[] => [
  flag("--ca-file <file>", "the certificate of an HTTPS server or of its CA, in PEM"),
];

const opcuaFlags = (): Option[] => [
  flag(
    "--security <mode>",
    "the channel's security mode (default: SignAndEncrypt with a log-in or a policy, else None)",
    SECURITY_MODES,
  ),
  flag(
    "--policy <name>",
    "the security policy; the last two are deprecated (default: the strongest offered)",
    ALL_POLICIES,
  ),
  flag("--user-certificate <file>", "log in with this certificate").conflicts("username"),
  flag("--user-key <file>", "the private key of --user-certificate, in PEM"),
  flag("--allow-expired-certificate", "accept a trusted server whose certificate has expired"),
  flag("--allow-uri-mismatch", "accept a trusted server whose certificate names another application"),
  agentDataFlag({ remark: "the probe uses the agent's certificate and trusted servers", byDefault: "./agent-data" }),
];

const modbusFlags = (): Option[] => [
  flag("--unit-id <number>", "the unit id of the device (default: 1)", wholeNumber(0, 255)),
  flag("--table <table>", "the table to read (default: holding)", TABLES),
  flag(
    "--range <first-last>",
    "the 0-based addresses to read, inclusive; a single address reads four registers from there (default: 0-299)",
    addressRange,
  ),
  flag("--all", "show every format in every byte order, which is automatic for up to 8 registers"),
  flag("--baud <rate>", "the serial port's baud rate (default: 19200)", wholeNumber(300, 4_000_000)),
  flag("--parity <parity>", "the serial port's parity (default: even)", PARITIES),
  flag("--stop-bits <count>", "the serial port's stop bits (default: 1, or 2 without parity)", wholeNumber(1, 2)),
];

const iec104Flags = (): Option[] => [
  flag(
    "--common-address <number>",
    "the station to interrogate (default: all that respond, or else 1)",
    wholeNumber(1, 65_534),
  ),
  flag(
    "--listen <duration>",
    "how long to listen for values that an interrogation does not return (default: 2s)",
    durationMs,
  ),
];

/** The first that is meant is taken. */
const PROTOCOLS: readonly ProbeProtocol[] = [
  {
    type: "opcua",
    name: "OPC UA",
    isMeant: (url) => /^opc\.tcp:/i.test(url),
    flags: [browseFlags, opcuaFlags],
    probe: async (...args) => (await import("./opcua.ts")).probeOpcua(...args),
  },
  {
    type: "opc-xml-da",
    name: "OPC XML-DA",
    isMeant: (url) => /^https?:/i.test(url),
    flags: [browseFlags, xmlDaFlags],
    probe: async (...args) => (await import("./opc-xml-da.ts")).probeXmlDa(...args),
  },
  {
    type: "iec104",
    name: "IEC 104",
    isMeant: (url, flags) => /^iec104:|^tcp:.*:2404\/?$/i.test(url) || "commonAddress" in flags || "listen" in flags,
    flags: [iec104Flags],
    probe: async (...args) => (await import("./iec104.ts")).probeIec104(...args),
  },
  {
    type: "modbus",
    name: "Modbus",
    isMeant: () => true,
    flags: [modbusFlags],
    async probe(url, flags, clock) {
      // Both have tcp:// URLs. Modbus goes first, so that a controller that answers it is sent nothing else.
      const isSure = "protocol" in flags || modbusFlags().some((option) => option.attributeName() in flags);
      const asStation = async (): Promise<boolean> =>
        (await import("./iec104.ts")).probeIec104(url, flags, clock, true);
      await (await import("./modbus.ts")).probeModbus(url, flags, clock, isSure ? undefined : asStation);
    },
  },
];

/** Each group of flags, with the names of the protocols that take it. */
function flagGroups(): [flags: () => Option[], names: string][] {
  return [...new Set(PROTOCOLS.flatMap(({ flags }) => flags))].map((group) => [
    group,
    PROTOCOLS.flatMap(({ name, flags }) => (flags.includes(group) ? name : [])).join(" and "),
  ]);
}

async function probe(url: string, flags: ProbeFlags, clock: Clock): Promise<void> {
  const isChosen = (protocol: ProbeProtocol): boolean =>
    flags.protocol === undefined ? protocol.isMeant(url, flags) : protocol.type === flags.protocol;
  const [protocol] = PROTOCOLS.filter(isChosen);
  for (const [group, names] of flagGroups().filter(([group]) => !protocol.flags.includes(group))) {
    const foreign = group().find((option) => option.attributeName() in flags);
    if (foreign)
      throw new InputError(
        `${foreign.long ?? ""} is for ${names}, but this probe is over ${protocol.name}. Remove it, or check the URL.`,
      );
  }
  await protocol.probe(url, flags, clock);
}

export function registerProbe(program: Command, clock: Clock): void {
  declareCommand(program, "probe", {
    summary: "Find the signals of a controller or a park server",
    arguments: {
      "<url>":
        "opc.tcp://HOST:PORT for OPC UA, http(s)://HOST:PORT/PATH for OPC XML-DA, tcp://HOST:2404 for IEC 104, or for Modbus tcp://HOST:PORT, rtu+tcp://HOST:PORT, rtu:///dev/ttyUSB0, rtu://COM3",
    },
    flags: [
      outFlag({
        remark:
          "NAME.csv gets a signal list, and NAME.yaml gets a configuration with the list beside it; put {turbine} in the name to get one list per turbine",
      }),
      flag(
        "--protocol <type>",
        "the server's protocol (default: detected from the URL; on tcp://, Modbus is tried before IEC 104)",
        PROTOCOLS.map(({ type }) => type),
      ),
      flag("--force", "overwrite an existing signal list"),
      timeoutFlag({ remark: "it applies to each response" }),
      jsonFlag(),
      ...flagGroups().flatMap(([group, names]) => grouped(`${names}:`, group())),
    ],
    details:
      "The probe only reads. With --out, it writes a signal list and prints a configuration that uses the list. Turbines with the same signals share a template.",
    examples: [
      "probe opc.tcp://127.0.0.1:4840 --out signals.csv",
      "probe opc.tcp://10.0.0.5 --username scada --password-file secret.txt --out site.yaml",
      "probe http://10.0.0.6:6010/ --start Loc/Wec --out site.yaml",
      "probe tcp://127.0.0.1:5020 --unit-id 1 --range 0-299 --out signals.csv",
      "probe tcp://10.0.0.9:2404 --out site.yaml",
      "probe rtu:///dev/ttyUSB0 --baud 9600 --parity none --table input --range 100-103",
    ],
  }).action((url: string, flags: ProbeFlags) => probe(url, flags, clock));
}
