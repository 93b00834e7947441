import { oneOf, optional, wholeNumber } from "@gustline/config";
import { SCALING_FIELDS, type Scaling, scaling } from "../scaling.ts";
import type { SignalSection } from "../source.ts";
import { locationOf } from "./addressing.ts";
import {
  type RegisterFormat,
  FORMAT_NAMES,
  FORMATS,
  holdsBits,
  type ByteOrder,
  ORDERS,
  type RegisterDefinition,
  type ModbusTable,
  TABLES,
} from "./registers.ts";

export const SIGNAL_FIELDS = {
  table: optional(oneOf(TABLES), "The table that holds the signal. A `reference` implies the table"),
  address: optional(
    wholeNumber(0, 65_535),
    "The address, counted from 0 as on the wire. Give one of `address`, `number` and `reference`",
  ),
  number: optional(wholeNumber(1, 65_536), "The address, counted from 1"),
  reference: optional(
    wholeNumber(1, 465_536).describe("a number with its table's digit, such as 40001 or 300001"),
    "The table and the address in one number",
  ),
  format: optional(oneOf(FORMAT_NAMES), "The data type. Required for a register, unless `bit` is given"),
  order: optional(
    oneOf(ORDERS),
    "The byte order. Required for 32-bit and 64-bit values, unless the source sets `order`",
  ),
  bit: optional(
    wholeNumber(0, 31),
    "One bit of an integer of 16 or 32 bits, from 0 for the least significant. `format` is then `uint16` unless given",
  ),
  ...SCALING_FIELDS,
};

type ModbusSignalSection = SignalSection<typeof SIGNAL_FIELDS>;

export interface ScaledRegister extends RegisterDefinition {
  scale: Scaling;
  bit?: number;
}

/** What a source sets for all its signals. */
export interface RegisterDefaults {
  maxRegisters: number;
  table?: ModbusTable;
  order?: ByteOrder;
  addressOffset?: number;
}

function formatProblems(
  { node, values }: ModbusSignalSection,
  format: RegisterFormat,
  defaults: RegisterDefaults,
): string[] {
  const { words } = FORMATS[format];
  const { bit, missing = [] } = values;
  const problems = [];
  if (!node.has("format") && !node.has("bit"))
    problems.push(`has no format. Add format: ${SIGNAL_FIELDS.format.description ?? ""}.`);
  if (words > 1 && !node.has("order") && !defaults.order)
    problems.push(
      `has format ${format} but no order. Add order: ABCD, CDAB, BADC or DCBA, to it or to the source. \`gustline probe\` shows all four readings.`,
    );
  if (bit !== undefined && (format.startsWith("float") || words > 2 || bit >= 16 * words))
    problems.push(`cannot have bit ${bit} of format ${format}. Bits count from 0, in an integer of 16 or 32 bits.`);
  if (bit !== undefined && (node.has("scale") || node.has("offset")))
    problems.push("is a single bit. Remove its scale and offset.");

  // A sentinel that can never match would let the real one pass for a reading.
  const minRaw = format.startsWith("u") ? 0 : -(2 ** (16 * words - 1));
  const impossible = missing.find((raw) => !Number.isInteger(raw) || raw < minRaw || raw > 2 ** (16 * words) - 1);
  if (impossible !== undefined && values.format?.includes("int"))
    problems.push(
      `has missing ${impossible}, which format ${format} never holds. Give the raw value, before any scale.`,
    );
  return problems;
}

function scalingOf({ values }: ModbusSignalSection): Scaling {
  const { format, bit, missing = [] } = values;
  // Even a whole number such as 99999999 is not quite that as float32.
  const whole = scaling({
    ...values,
    missing: format === "float32" ? [...missing, ...missing.map(Math.fround)] : missing,
  });
  if (bit === undefined) return whole;
  return (raw, bits = raw) => (Number.isNaN(whole(raw, bits)) ? NaN : (bits >>> bit) & 1);
}

/** Reports every problem on the signal's node. */
export function registerOf(section: ModbusSignalSection, defaults: RegisterDefaults): ScaledRegister[] {
  const { maxRegisters, addressOffset = 0 } = defaults;
  const { name, node, values } = section;
  const { format = "uint16", bit } = values;
  const { words } = FORMATS[format];
  // A single register is big-endian by the standard, whatever a device does with longer values.
  const order = values.order ?? (words > 1 ? defaults.order : undefined) ?? "ABCD";
  const report = (problem: string): void => node.report(`signal "${name}" ${problem}`);

  const location = locationOf({
    ...values,
    table: values.table ?? (node.has("reference") ? undefined : defaults.table),
  });
  const isReported = (["table", "address", "number", "reference"] as const).some(
    (key) => node.has(key) && values[key] === undefined,
  );
  if (typeof location === "string" && !isReported) report(location);

  const table = typeof location === "string" ? values.table : location.table;
  if (table && holdsBits(table)) {
    if (["format", "order", "bit"].some((key) => node.has(key)))
      report(`is in the ${table} table, which holds single bits. Remove its format, order and bit.`);
  } else if (table ?? values.format) formatProblems(section, format, defaults).forEach(report);
  if (words > maxRegisters) report(`takes ${words} registers, which must be read at once. Raise maxRegisters.`);

  if (typeof location === "string") return [];
  const address = location.address + addressOffset;
  const toCheck = addressOffset === 0 ? "its address" : "its address and addressOffset";
  if (address + words > 65_536) report(`ends past the last register, 65535. Check ${toCheck}.`);
  if (address < 0) report(`lies before the first register. Check ${toCheck}.`);
  return [{ table: location.table, address, format, order, bit, scale: scalingOf(section) }];
}
