import { duration, documented, oneOf, optional, parsedText, wholeNumber } from "@gustline/config";
import { z } from "zod";
import type { ConfiguredSource, SourceType } from "../source.ts";
import { BLOCK_LIMITS } from "./register-blocks.ts";
import { deviceAt, endpointUrl, PARITIES, parseEndpoint, unitProblem, URL_FORMS } from "./endpoint.ts";
import { MAP_KEYS } from "./register-map/columns.ts";
import { NUMBERINGS } from "./addressing.ts";
import { type LatestData, type ModbusSource, rawReading } from "./raw-reading.ts";
import { adaptRegisterMap } from "./register-map/register-map.ts";
import { ORDERS, TABLES } from "./registers.ts";
import { registerOf, SIGNAL_FIELDS } from "./signal-fields.ts";

const SERIAL_FIELDS = {
  baud: optional(wholeNumber(300, 4_000_000), "The serial port's baud rate. The port always uses 8 data bits", 19200),
  parity: optional(oneOf(PARITIES), "The serial port's parity", "even"),
  stopBits: optional(
    z.literal([1, 2]).describe("1 or 2"),
    "The serial port's stop bits. By default 1, or 2 without parity",
  ),
};

const FIELDS = {
  url: documented(
    parsedText((url) => parseEndpoint(url) && url, `a URL such as ${URL_FORMS}`),
    "The device, gateway or serial port",
  ),
  unitId: optional(
    wholeNumber(0, 255),
    "The unit id of the device. On RTU, 0 is the broadcast address and is refused",
    1,
  ),
  timeout: optional(
    duration,
    "The timeout for each response. By default `2s`, or `1s` on a serial port. On a serial port, the transmission time is added",
  ),
  ...SERIAL_FIELDS,
  addressOffset: optional(
    wholeNumber(-65_535, 65_535),
    "Added to each signal's address, for a server that has one block of registers for each turbine",
    0,
  ),
  order: optional(oneOf(ORDERS), "The default byte order of this source's 32-bit and 64-bit values"),
  table: optional(oneOf(TABLES), "The default table, for signals that have neither `table` nor `reference`"),
  numbering: optional(
    oneOf(NUMBERINGS),
    "How to read the register column of a manufacturer's map: as `address`, `number` or `reference`",
  ),
  maxRegisters: optional(
    wholeNumber(1, BLOCK_LIMITS.maxRegisters),
    "The maximum number of registers in one read. Sixteen coils count as one",
    BLOCK_LIMITS.maxRegisters,
  ),
  maxHole: optional(
    wholeNumber(0, BLOCK_LIMITS.maxRegisters),
    "The maximum number of unused addresses between two signals in one read. With 0, only listed addresses are read",
    BLOCK_LIMITS.maxHole,
  ),
};

export const modbus: SourceType<typeof FIELDS, typeof SIGNAL_FIELDS> = {
  fields: FIELDS,
  signalFields: SIGNAL_FIELDS,
  exampleSignal: "wind_speed: { table: holding, address: 0, format: uint16, scale: 0.01 }",
  remoteKeys: {
    source: ["timeout", "addressOffset", "order", "table", "maxRegisters", "maxHole"],
    signal: ["table", "address", "number", "reference", "format", "order", "bit", "scale", "offset", "missing"],
  },
  listDialect: (values) => ({
    headerKeys: MAP_KEYS,
    adapt: (table, reading) => adaptRegisterMap(table, values, reading),
  }),
  configure({ node, values, signals }): (ConfiguredSource & ModbusSource) | undefined {
    const { maxRegisters = BLOCK_LIMITS.maxRegisters, maxHole = BLOCK_LIMITS.maxHole } = values;
    const registers = signals.flatMap((signal) => registerOf(signal, { ...values, maxRegisters }));
    const endpoint = parseEndpoint(values.url ?? "", values);
    if (endpoint === undefined) return undefined;

    for (const key of Object.keys(SERIAL_FIELDS).filter((key) => endpoint.kind !== "rtu" && node.has(key)))
      node.child(key).report(`${key} is for a serial port. Remove it, and set it in the gateway if there is one.`);
    const device = deviceAt(endpoint, values.unitId, values.timeout);
    const badUnit = unitProblem(device);
    if (badUnit) node.child("unitId").report(badUnit);

    const latest: LatestData = new Map();
    const plan = { device, registers, limits: { maxRegisters, maxHole }, latest };
    return {
      label: `Modbus ${endpointUrl(endpoint)} unit ${device.unitId}`,
      run: async (context) => (await import("./poller.ts")).pollDevice(plan, context),
      takesOneClient: endpoint.kind === "tcp" ? undefined : "an RTU line takes one master only",
      rawReading: (signal) => rawReading(registers[signal], signal, latest),
    };
  },
};
