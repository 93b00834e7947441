import { explained, oneOf, optional, parsedText, trueOrFalse } from "@gustline/files/config";
import { SCALING_FIELDS, scaling } from "../scaling.ts";
import type { SourceType } from "../source.ts";
import { CONNECTION_FIELDS, readConnection } from "./connection-settings.ts";
import { parseNodeAddress } from "./node-address.ts";
import { OpcuaSource } from "./opcua-source.ts";

const FIELDS = {
  ...CONNECTION_FIELDS,
  mode: optional(
    oneOf(["subscribe", "poll"]),
    "Whether the server reports changes, or is asked once a period",
    "subscribe",
  ),
  history: optional(trueOrFalse, "Fills outages from the server's history", true),
};

const SIGNAL_FIELDS = {
  node: explained(
    parsedText(parseNodeAddress, 'a node id such as "nsu=urn:example:turbine;s=WindSpeed" or "ns=2;i=1001"'),
    "The variable. A namespace's URI is looked up on each connection, so it survives a restart that renumbers namespaces",
  ),
  ...SCALING_FIELDS,
};

export const opcua: SourceType<typeof FIELDS, typeof SIGNAL_FIELDS> = {
  fields: FIELDS,
  signalFields: SIGNAL_FIELDS,
  exampleSignal: 'wind_speed: { node: "nsu=urn:example:turbine;s=WindSpeed" }',
  configure({ node, values, signals }) {
    const { mode = "subscribe", history: usesHistory = true } = values;
    const items = signals.flatMap(({ values }) =>
      values.node ? [{ address: values.node, scale: scaling(values) }] : [],
    );
    const connection = readConnection(node, values);
    if (!connection) return undefined;
    const source = new OpcuaSource({ connection, items, mode, usesHistory });
    return { label: `OPC UA ${connection.url}`, run: (context) => source.run(context) };
  },
};
