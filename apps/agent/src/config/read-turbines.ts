import {
  type ConfigNode,
  isPlaceholderName,
  optional,
  type Placeholders,
  type RunningTurbine,
  text,
} from "@gustline/config";
import { layoutProblem, nameProblem } from "@gustline/signals";
import { z } from "zod";
import { readSource, type SourceTypes } from "./read-source.ts";
import { REMOTE_TURBINE_KEYS, type SentConfiguration, type SentTurbine, withSentKeys } from "./remote-keys.ts";
import type { TurbineSettings } from "./settings.ts";

export const TEMPLATE_FIELDS = {
  ratedPower: optional(
    z.number().min(0.1).max(30_000).describe("the rating in kW, such as 2000"),
    "Gives `active_power` and `reactive_power` a default tolerance from the first window",
  ),
};

export const TURBINE_FIELDS = {
  template: optional(
    text("the name of a template"),
    "The turbine inherits this template's keys. The turbine's own sources are added to the template's",
  ),
  ...TEMPLATE_FIELDS,
};

/** With its part of the running configuration, as far as that is not in the file. */
export type ReadTurbine = TurbineSettings & { running: RunningTurbine };

const SECTIONS = ["with", "sources"];

const isEmptyList = ({ value }: ConfigNode): boolean => Array.isArray(value) && value.length === 0;

/** The names under `with`. Later sections win. */
function placeholdersOf(id: string, sections: readonly ConfigNode[]): Placeholders {
  const values = new Map<string, string | number | boolean>();
  for (const section of sections.map((node) => node.child("with"))) {
    if (section.value !== undefined && !(section.value instanceof Map))
      section.report("with must be a section, such as { number: 2 }.");
    for (const name of section.keys()) {
      const child = section.child(name);
      const { value } = child;
      if (name === "turbine") child.report("{turbine} is always the turbine's name. Choose another name under with.");
      else if (!isPlaceholderName(name)) child.report(`"${name}" cannot be filled in. Use letters, digits and _.`);
      else if (typeof value === "string" || typeof value === "number" || typeof value === "boolean")
        values.set(name, typeof value === "string" ? value.replace(/\{(\{[^{}]+\})\}/g, "$1") : value);
      else child.report(`with: ${name} must be one text or number.`);
    }
  }
  return { values: values.set("turbine", id), owner: `turbine "${id}"` };
}

/** The sections that describe a turbine, filled in: its template's, if it has one, and then its own. */
function sectionsOf(id: string, node: ConfigNode, templates: ConfigNode): ConfigNode[] | undefined {
  const { template } = node.read(`turbine "${id}"`, { template: TURBINE_FIELDS.template }, [
    ...Object.keys(TEMPLATE_FIELDS),
    ...SECTIONS,
  ]);
  if (!node.has("template") && !node.has("with")) return [node];
  if (template !== undefined && !templates.has(template)) {
    const known = templates.keys().join(", ");
    const remedy = known ? `The templates are: ${known}.` : "Add it under templates.";
    node.child("template").report(`there is no template "${template}". ${remedy}`);
    return undefined;
  }
  const sections = template === undefined ? [node] : [templates.child(template), node];
  const placeholders = placeholdersOf(id, sections);
  return sections.map((section) => section.filled(placeholders));
}

async function readTurbine(
  id: string,
  sections: readonly ConfigNode[],
  windowMs: number | undefined,
  types: SourceTypes,
  sent: SentTurbine | undefined,
): Promise<ReadTurbine> {
  const node = sections[sections.length - 1];
  const siteRated = sections.findLast((section) => section.has("ratedPower")) ?? node;
  const rated = withSentKeys(siteRated, sent?.keys, REMOTE_TURBINE_KEYS);
  const ratedKw = !rated.has("ratedPower")
    ? undefined
    : rated.read(`turbine "${id}"`, TEMPLATE_FIELDS, rated.keys()).ratedPower;
  const withSources = sections.filter((section) => section.has("sources") && !isEmptyList(section.child("sources")));
  const sourceNodes = (withSources.length > 0 ? withSources : [node]).flatMap((section) =>
    section.child("sources").items(`the sources of turbine "${id}"`, "- type: opcua"),
  );
  const turbine = { id, ratedKw, windowMs, signalNames: new Set<string>() };
  const sources = [];
  for (const [i, sourceNode] of sourceNodes.entries()) {
    const source = await readSource(sourceNode, turbine, types, sent?.sources[i]);
    if (source) sources.push(source);
  }
  const signals = sources.flatMap((source) => source.signals);
  const tooMany = windowMs && signals.length > 0 && layoutProblem({ windowMs, signals });
  if (tooMany) node.report(`turbine "${id}": ${tooMany}`);
  const running = { ...(ratedKw && { ratedPower: ratedKw }), sources: sources.map((source) => source.running) };
  return { id, sources, running };
}

/** Reads `turbines` and their `templates`. Without a valid window, periods are not checked. */
export async function readTurbines(
  root: ConfigNode,
  windowMs: number | undefined,
  typesFor: (turbine: string) => SourceTypes,
  sent?: SentConfiguration,
): Promise<ReadTurbine[]> {
  const templates = root.child("templates");
  for (const [name, template] of root.has("templates") ? templates.entries("templates", "v90:") : [])
    template.read(`template "${name}"`, {}, [...Object.keys(TEMPLATE_FIELDS), ...SECTIONS]);
  const turbines = [];
  for (const [id, node] of root.child("turbines").entries("turbines", "WT01:")) {
    const problem = nameProblem(id);
    if (problem) node.report(`turbine ${problem}`);
    const sections = sectionsOf(id, node, templates);
    if (sections) turbines.push(await readTurbine(id, sections, windowMs, typesFor(id), sent?.turbines.get(id)));
  }
  return turbines;
}
