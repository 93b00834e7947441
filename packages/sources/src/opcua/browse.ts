import { InputError, Quality } from "@gustline/signals";
import type { DataValue } from "node-opcua-client";
import type { EUInformation, Range } from "node-opcua-types";
import { walk, type WalkedNode } from "./browse-walk.ts";
import { connect, type Surroundings } from "./connect.ts";
import type { ConnectionSettings } from "./connection-settings.ts";
import { nodeIdIn, parseNodeAddress, portableNodeId } from "./node-address.ts";
import { NUMERIC_TYPES, numberOf, qualityOf } from "./readings.ts";
import { Attribute, type Session } from "./session.ts";

const BROWSE_LIMITS = { maxNodes: 20_000, maxDepth: 12 };
const OBJECTS_FOLDER = "i=85";

export interface BrowseOptions extends Surroundings, Partial<typeof BROWSE_LIMITS> {
  /** A node id as a signal's `node` takes it. The Objects folder unless given. */
  start?: string;
}

export interface BrowsedVariable {
  /** As a signal's `node` takes it, by namespace URI: `nsu=urn:example:turbine;s=WindSpeed`. */
  node: string;
  /** Browse names, from below the start node down to this one. */
  path: string[];
  displayName: string;
  description?: string;
  /** Such as Double, Int16 or Boolean. */
  dataType: string;
  /** Absent when the status is bad or the number cannot be held exactly. A boolean is 0 or 1. */
  value?: number;
  quality: "good" | "uncertain" | "bad";
  /** The status code's name, such as Good or BadSensorFailure. */
  status: string;
  unit?: string;
  range?: { low: number; high: number };
}

export interface BrowseOutcome {
  variables: BrowsedVariable[];
  /** Sentences for the user on what was left out: a limit was reached, or the server refused. */
  notes: string[];
}

/** By the value where there is one, which also covers subtypes and enumerations. Else by the declared type. */
function numericType(current: DataValue, declared: DataValue, rank: DataValue): string | undefined {
  if (current.value.value !== null)
    return numberOf(current.value) === undefined ? undefined : NUMERIC_TYPES[current.value.dataType];
  const standardType = /^ns=0;i=(\d+)$/.exec(String(declared.value.value))?.[1];
  return (rank.value.value as number) < 0 ? NUMERIC_TYPES[Number(standardType)] : undefined;
}

async function readProperty<T>(
  session: Session,
  nodes: WalkedNode[],
  name: string,
): Promise<Map<WalkedNode, Partial<T> | null>> {
  const owners = nodes.filter(({ properties }) => properties.has(name));
  const values = await session.read(owners.map(({ properties }) => properties.get(name) ?? ""));
  return new Map(owners.map((node, index) => [node, values[index].value.value as Partial<T> | null]));
}

async function describe(session: Session, nodes: WalkedNode[], namespaces: string[]): Promise<BrowsedVariable[]> {
  const nodeIds = nodes.map(({ nodeId }) => nodeId);
  const values = await session.read(nodeIds);
  const types = await session.read(nodeIds, Attribute.dataType);
  const ranks = await session.read(nodeIds, Attribute.valueRank);
  const descriptions = await session.read(nodeIds, Attribute.description);
  const units = await readProperty<EUInformation>(session, nodes, "EngineeringUnits");
  const ranges = await readProperty<Range>(session, nodes, "EURange");

  return nodes.flatMap((node, index): BrowsedVariable[] => {
    const current = values[index];
    const dataType = numericType(current, types[index], ranks[index]);
    if (dataType === undefined) return [];
    const quality = qualityOf(current.statusCode.value);
    const value = numberOf(current.value);
    const { low, high } = ranges.get(node) ?? {};
    return [
      {
        node: portableNodeId(namespaces, node.nodeId),
        path: node.path,
        displayName: node.displayName,
        description: (descriptions[index].value.value as { text?: string | null } | null)?.text || undefined,
        dataType,
        value: quality !== Quality.badQuality && Number.isFinite(value) ? value : undefined,
        quality: quality === Quality.good ? "good" : quality === Quality.uncertain ? "uncertain" : "bad",
        status: current.statusCode.name,
        unit: units.get(node)?.displayName?.text || undefined,
        range: low !== undefined && high !== undefined && low < high ? { low, high } : undefined,
      },
    ];
  });
}

/** Connects as a source would, and lists every variable that a source could record. The Server object is skipped. */
export async function browseOpcua(settings: ConnectionSettings, options: BrowseOptions): Promise<BrowseOutcome> {
  const { start = OBJECTS_FOLDER, maxNodes = BROWSE_LIMITS.maxNodes, maxDepth = BROWSE_LIMITS.maxDepth } = options;
  const address = parseNodeAddress(start);
  if (!address) throw new InputError(`"${start}" is no node id. Write it as "nsu=URI;s=Name" or "ns=2;i=1001".`);
  const url = new URL(settings.url);
  url.port ||= "4840";
  const connection = await connect({ ...settings, url: url.href }, options);
  const { session } = connection;
  try {
    const namespaces = await session.namespaces();
    const startId = nodeIdIn(namespaces, address);
    if (startId === undefined)
      throw new InputError(
        `Cannot browse from ${start}. Give one of the server's namespaces: ${namespaces.join(", ")}.`,
      );
    const { variables, notes } = await walk(session, namespaces, { startId, maxNodes, maxDepth });
    return { variables: await describe(session, variables, namespaces), notes };
  } finally {
    await connection.close();
  }
}
