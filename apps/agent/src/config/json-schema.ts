import { type JsonSchema, sectionSchema } from "@gustline/config";
import { outputsSchema } from "@gustline/outputs/config";
import { CATALOGUE } from "@gustline/signals";
import { SOURCE_TYPES, type SourceType } from "@gustline/sources";
import { SIGNAL_FIELDS, SOURCE_FIELDS } from "@gustline/sources/common-fields";
import { TOP_FIELDS } from "./read-config.ts";
import { TEMPLATE_FIELDS, TURBINE_FIELDS } from "./read-turbines.ts";
import { UPLINK_FIELDS } from "./read-uplink.ts";

function signalSchema({ signalFields }: SourceType): JsonSchema {
  const fields = { ...signalFields, ...SIGNAL_FIELDS };
  const mayBeBare = Object.values(fields).every((field) => field.safeParse(undefined).success);
  return { ...sectionSchema(fields), type: mayBeBare ? ["object", "null"] : "object" };
}

/** Within a template, any key may hold a placeholder in place of its value. */
function withPlaceholders(section: JsonSchema): JsonSchema {
  const properties = Object.entries(section.properties as Record<string, JsonSchema>).map(
    ([key, { title, description, ...schema }]) =>
      [key, { title, description, anyOf: [schema, { type: "string", pattern: "\\{.+\\}" }] }] as const,
  );
  return { ...section, properties: Object.fromEntries(properties) };
}

type SchemaTransform = (section: JsonSchema) => JsonSchema;

function sourceSchema(type: SourceType, signalDefinition: string): JsonSchema {
  const signal = { $ref: `#/definitions/${signalDefinition}` };
  // Draft 7 ignores whatever stands beside a $ref.
  const suggestions = Object.entries(CATALOGUE).map(([known, { kind, unit }]): [string, JsonSchema] => [
    known,
    { description: `In the catalogue: ${kind}${unit && `, in ${unit}`}`, allOf: [signal] },
  ]);
  const signals = {
    title: type.findsOwnSignals ? "What to read. By default all that the source offers" : "What to read",
    description: `signals by name, such as ${type.exampleSignal}, or the path of a signal list in CSV or xlsx`,
    anyOf: [
      { type: "object", minProperties: 1, properties: Object.fromEntries(suggestions), additionalProperties: signal },
      { type: "string", minLength: 1 },
    ],
  };
  return sectionSchema({ ...type.fields, ...SOURCE_FIELDS }, { signals }, type.findsOwnSignals ? [] : ["signals"]);
}

function sourcesSchema(suffix: string, transform: SchemaTransform): JsonSchema {
  const source = {
    ...sectionSchema({ type: SOURCE_FIELDS.type }),
    additionalProperties: true,
    allOf: Object.entries(SOURCE_TYPES).map(([name, type]) => ({
      if: { properties: { type: { const: name } }, required: ["type"] },
      then: transform(sourceSchema(type, name + suffix)),
    })),
  };
  return { title: "The controllers and files to read", type: "array", minItems: 1, items: source };
}

/** For editors. It is made from the fields that the agent parses, and cannot check how keys go together. */
export function agentConfigSchema(): JsonSchema {
  const names = {
    title: "The values of the `{NAME}` placeholders. `{turbine}` is always available",
    description: "texts and numbers by name, such as { number: 2 }",
    type: "object",
    additionalProperties: { anyOf: [{ type: "string" }, { type: "number" }, { type: "boolean" }] },
  };
  const templates = {
    title: "What several turbines share: the keys `sources`, `ratedPower` and `with`",
    description: "templates by name, such as v90",
    type: "object",
    additionalProperties: withPlaceholders(
      sectionSchema(TEMPLATE_FIELDS, { with: names, sources: sourcesSchema("TemplateSignal", withPlaceholders) }),
    ),
  };
  const sources = sourcesSchema("Signal", (section) => section);
  const signals = Object.entries(SOURCE_TYPES).flatMap(([name, type]) => [
    [`${name}Signal`, signalSchema(type)] as const,
    [`${name}TemplateSignal`, withPlaceholders(signalSchema(type))] as const,
  ]);
  const sections = {
    uplink: { title: "The MQTT broker that leads to the aggregator", ...sectionSchema(UPLINK_FIELDS) },
    turbines: {
      title: "One on a nacelle PC, many on a substation PC. Give each turbine to one agent only",
      description: "turbines by name, such as WT01",
      type: "object",
      minProperties: 1,
      additionalProperties: {
        ...sectionSchema(TURBINE_FIELDS, { with: names, sources }),
        if: { properties: { template: false } },
        then: { properties: { sources: true }, required: ["sources"] },
      },
    },
  };
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "Gustline agent configuration",
    ...sectionSchema(TOP_FIELDS, { ...sections, templates, outputs: outputsSchema() }, Object.keys(sections)),
    definitions: Object.fromEntries(signals),
  };
}
