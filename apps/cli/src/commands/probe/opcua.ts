import { DEFAULT_DATA_DIR } from "@gustline/agent";
import { ConfigNode, hasScheme, readSecret } from "@gustline/files/config";
import { errorMessage, formatDuration, InputError, significant } from "@gustline/signals";
import { nameVariables, type Naming, valueText } from "@gustline/sources/probe";
import {
  type BrowsedVariable,
  browseOpcua,
  certificateLogIn,
  type ConnectionSettings,
  type LogIn,
} from "@gustline/sources/probe-opcua";
import { terminalLog } from "../../terminal-log.ts";
import { columns } from "../../output.ts";
import { withActivity } from "../../progress.ts";
import { checkOutput, FIRST_TURBINE, type ListRow, type OutputFlags, present } from "./signal-list.ts";

export interface OpcuaFlags extends OutputFlags, Omit<ConnectionSettings, "url" | "logIn" | "timeoutMs"> {
  start?: string;
  maxNodes?: number;
  maxDepth?: number;
  username?: string;
  passwordFile?: string;
  passwordEnv?: string;
  userCertificate?: string;
  userKey?: string;
  data?: string;
}

type Found = BrowsedVariable & Naming;

/** As the configuration gives it. */
function passwordPlace({ passwordFile: file, passwordEnv: env }: OpcuaFlags): Record<string, string> | undefined {
  return file !== undefined ? { file } : env !== undefined ? { env } : undefined;
}

function logInOf(flags: OpcuaFlags): LogIn | undefined {
  const { username, userCertificate, userKey } = flags;
  const place = passwordPlace(flags);
  const report = (_: unknown, message: string): never => {
    throw new InputError(message);
  };
  const password =
    place && readSecret("The password", new ConfigNode(new Map(Object.entries(place)), [], { folder: ".", report }));
  if (userCertificate !== undefined && userKey !== undefined)
    return certificateLogIn(userCertificate, userKey, password);
  if ((userCertificate ?? userKey) !== undefined)
    throw new InputError("A certificate log-in needs both --user-certificate and --user-key. Add the other.");
  if (username !== undefined && password) return { username, password };
  if (username === undefined && !password) return undefined;
  throw new InputError("A log-in needs --username, and --password-file or --password-env. Add the other.");
}

function settingsOf(url: string, flags: OpcuaFlags): ConnectionSettings {
  if (!hasScheme(url, ["opc.tcp"])) throw new InputError("That is no URL. Give one such as opc.tcp://127.0.0.1:4840.");
  if (new URL(url).username + new URL(url).password !== "")
    throw new InputError("The URL must not hold a log-in. Use --username, and --password-file or --password-env.");
  const { security, policy, allowPlainPassword, allowExpiredCertificate, timeout: timeoutMs } = flags;
  if (security === "None" && policy) throw new InputError("--policy does nothing with --security None. Remove one.");
  return { url, security, policy, allowPlainPassword, allowExpiredCertificate, timeoutMs, logIn: logInOf(flags) };
}

/** Enough digits for any sensor, without the noise of 1 / 3.6. */
const FACTOR_DIGITS = 12;

function remarkOn({ conversion, doubt, quality, status, statedUnit }: Found): string {
  const remarks = [conversion && `converted from ${statedUnit ?? ""}`, doubt, quality !== "good" && `status ${status}`];
  return remarks.filter(Boolean).join("; ");
}

function listRow(found: Found): ListRow {
  const { name, node, conversion, isCatalogueName, unit = "", dataType, description, path } = found;
  return {
    name,
    node,
    scale: conversion && conversion.scale !== 1 ? significant(conversion.scale, FACTOR_DIGITS) : "",
    offset: conversion?.offset ? significant(conversion.offset, FACTOR_DIGITS) : "",
    unit: isCatalogueName || unit.length > 20 ? "" : unit,
    kind: dataType === "Boolean" ? "state" : "",
    tolerance: "",
    description: description ?? path.join("/"),
    comment: remarkOn(found),
  };
}

function listsOf(found: readonly Found[]): Map<string, ListRow[]> {
  const folders = [...new Set(found.flatMap(({ turbine }) => turbine ?? []))];
  if (folders.length === 0) return new Map([[FIRST_TURBINE, found.map(listRow)]]);
  const lists = new Map<string, ListRow[]>();
  for (const folder of folders) {
    // It becomes part of a file's name.
    let id = (folder.split(".").at(-1) ?? "").replace(/[^\p{L}\p{N}-]+/gu, "_").slice(0, 80);
    while (lists.has(id)) id += "_";
    lists.set(id, found.filter(({ turbine }) => turbine === folder).map(listRow));
  }
  return lists;
}

function foundText(found: readonly Found[]): string {
  const rows = found.map((one) => [
    one.path.join("/"),
    one.value === undefined ? "–" : valueText(one.value),
    one.unit ?? "",
    one.dataType,
    one.isCatalogueName ? one.name : "",
    remarkOn(one),
  ]);
  return columns([["variable", "value", "unit", "type", "suggested name", ""], ...rows], [1]);
}

export async function probeOpcua(url: string, flags: OpcuaFlags): Promise<void> {
  const settings = settingsOf(url, flags);
  checkOutput(flags);
  const { start, maxNodes, maxDepth, data, username, userCertificate, userKey } = flags;
  const options = { start, maxNodes, maxDepth, dataDir: data ?? DEFAULT_DATA_DIR, log: terminalLog("warn") };
  const { variables, notes } = await withActivity(`Browsing ${url}`, () => browseOpcua(settings, options)).catch(
    (error: unknown) => {
      if (error instanceof InputError) throw error;
      throw new Error(`OPC UA ${url}: ${errorMessage(error).replace(/\.?\s*$/, ".")}`);
    },
  );
  if (variables.length === 0)
    throw new Error([`${url} shows no numeric variable. Try a log-in, or another --start.`, ...notes].join("\n"));

  const namings = nameVariables(variables);
  const found = variables.map((variable, i) => ({ ...variable, ...namings[i] }));
  const lists = listsOf(found);
  const outside = lists.size > 1 ? found.filter(({ turbine }) => turbine === undefined).length : 0;
  if (outside > 0)
    notes.push(`${outside} of the variables belong to no turbine, and are in no list. Reach them with --start.`);
  const { security, policy, allowPlainPassword, allowExpiredCertificate } = settings;
  const logIn = { username, password: passwordPlace(flags), userCertificate, userKey };
  const timeout = flags.timeout === undefined ? undefined : formatDuration(flags.timeout);
  await present(
    {
      source: { type: "opcua", url, security, policy, ...logIn, allowPlainPassword, allowExpiredCertificate, timeout },
      top: { data },
      lists,
      text: foundText(found),
      json: { protocol: "opcua", url, variables: found },
      notes,
    },
    flags,
  );
}
