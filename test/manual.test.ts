import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { readAgentConfig } from "@gustline/agent";
import { agentConfigSchema } from "@gustline/agent/schema";
import { systemClock } from "@gustline/clock";
import { fleetSettings } from "@gustline/fleet";
import { fleetConfigSchema } from "@gustline/fleet/schema";
import Ajv from "ajv";
import { expect, it } from "vitest";
import { parse, stringify } from "yaml";
import { buildProgram } from "../apps/cli/src/program.ts";
import { commandsUnder } from "../tools/docs/command-help.ts";
import { generatedPages } from "../tools/docs/generated-pages.ts";
import { commandRunBy } from "./support/command-lines.ts";
import { blocksOf, commandLinesIn, PAGES, proseOf } from "./support/manual.ts";
import { ROOT, scratchDir } from "./support/product.ts";

/** As GitHub makes them. */
function anchorsOf(page) {
  const slugs = [...proseOf(page).matchAll(/^#+ (.+)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-"),
  );
  return slugs.map((slug, i) => {
    const earlier = slugs.slice(0, i).filter((other) => other === slug).length;
    return earlier > 0 ? `${slug}-${earlier}` : slug;
  });
}

const linksOf = (page) => [...proseOf(page).matchAll(/\]\((?!https?:)([^)]+)\)/g)].map(([, link]) => link);

it("has references that are as the program is now; npm run docs renews them", async () => {
  for (const { path, text } of await generatedPages()) expect(readFileSync(path, "utf8"), path).toBe(text);
});

it("links only to files and headings that exist", () => {
  const anchors = new Map(PAGES.map((page) => [page, anchorsOf(page)]));
  const broken = PAGES.flatMap((page) =>
    linksOf(page).flatMap((link) => {
      const [file, anchor] = link.split("#");
      const target = file === "" ? page : join(dirname(page), file);
      const exists = anchor === undefined ? existsSync(join(ROOT, target)) : anchors.get(target)?.includes(anchor);
      return exists ? [] : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

it("lists every page in the README", () => {
  const links = linksOf("README.md");
  expect(PAGES.filter((page) => !links.includes(page))).toEqual(["README.md"]);
});

it("has guides of under 10,000 words in all; look-up detail belongs in docs/reference", () => {
  const guides = PAGES.filter((page) => page.startsWith("docs/guides/"));
  const words = guides.flatMap((page) => readFileSync(join(ROOT, page), "utf8").trim().split(/\s+/));
  expect(guides.length).toBeGreaterThan(10);
  expect(words.length).toBeLessThan(10_000);
});

it("is named by the code and the packages only by pages that exist", () => {
  const named = execFileSync(
    "grep",
    [
      "-rhoIE",
      "--exclude-dir=node_modules",
      "docs/[a-z0-9/-]+\\.md",
      "apps",
      "packages",
      "tools",
      "examples",
      "deploy",
    ],
    { cwd: ROOT, encoding: "utf8" },
  );
  expect(
    named
      .trim()
      .split("\n")
      .filter((page) => !PAGES.includes(page)),
  ).toEqual([]);
});

it("has only command lines that the program accepts", () => {
  const lines = PAGES.flatMap(blocksOf)
    .filter(({ language }) => language === "sh")
    .flatMap(({ code }) => commandLinesIn(code))
    .filter((line) => /^(sudo )?gustline /.test(line));
  expect(lines.length).toBeGreaterThan(100);
  for (const line of lines) commandRunBy(line);
});

it("speaks only of commands and flags that exist", () => {
  const program = buildProgram(systemClock);
  const flagsUnder = (command) => [
    "--help",
    ...[command, ...commandsUnder(command)].flatMap(({ options }) => options.map(({ long }) => long)),
  ];
  const mentions = PAGES.flatMap((page) =>
    [...proseOf(page).matchAll(/`gustline ([a-z][^`]*)`/g)].map(([, words]) => words.split(/\s+/)),
  );
  expect(mentions.length).toBeGreaterThan(20);
  for (const [name, ...words] of mentions) {
    const command = program.commands.find((one) => one.name() === name);
    expect(command, name).toBeDefined();
    expect(flagsUnder(command), name).toEqual(expect.arrayContaining(words.filter((word) => word.startsWith("--"))));
  }
});

it("has only configurations, whole or in part, that a schema accepts", () => {
  // Optimising the validators would take far longer than running them.
  const ajv = new Ajv({ strictTypes: false, strictRequired: false, inlineRefs: false, code: { optimize: false } });
  const isAgents = ajv.compile({ ...agentConfigSchema(), required: [] });
  const isFleets = ajv.compile({ ...fleetConfigSchema(), required: [] });
  const blocks = PAGES.flatMap(blocksOf).filter(({ language, isRun }) => language === "yaml" && isRun);
  expect(blocks.length).toBeGreaterThan(8);
  for (const { code } of blocks) {
    const settings = parse(code) ?? {};
    expect(isAgents(settings) || isFleets(settings), `${code}\n${ajv.errorsText(isAgents.errors)}`).toBe(true);
  }
});

it("states the defaults that the services apply", async () => {
  const path = join(scratchDir(), "config.yaml");
  const written = (settings) => {
    writeFileSync(path, stringify(settings));
    return path;
  };
  const defaultsIn = ({ properties }) =>
    Object.fromEntries(Object.entries(properties).map(([key, field]) => [key, field.default]));
  const schema = agentConfigSchema();
  const agentWith = async (keysOf) => {
    const url = "mqtt://127.0.0.1";
    const { uplink, outputs } = schema.properties;
    const source = { type: "modbus", url: "tcp://127.0.0.1", signals: { a: { table: "coil", address: 0 } } };
    const settings = await readAgentConfig(
      written({
        ...keysOf(schema),
        uplink: { ...keysOf(uplink), url },
        outputs: [{ ...keysOf(outputs.items.allOf[1].then), type: "json", url }],
        turbines: { WT01: { sources: [source] } },
      }),
    );
    return { ...settings, turbines: undefined };
  };
  expect(defaultsIn(schema)).toMatchObject({ window: "10m" });
  // What the aggregator is told has the keys as they are written.
  const applied = async (keysOf) => ({ ...(await agentWith(keysOf)), configuration: undefined });
  expect(await applied(defaultsIn)).toEqual(await applied(() => ({})));

  // Its folder is relative to the file when the key is given, and to the working directory when it is not.
  const fleetWith = (keys) => fleetSettings({ config: written(keys), data: "d" });
  const unset = await fleetWith({});
  expect(await fleetWith(defaultsIn(fleetConfigSchema()))).toEqual({
    ...unset,
    exposure: { ...unset.exposure, requireLogin: false },
  });
});
