import { closeSync, openSync, writeFileSync } from "node:fs";
import { text } from "node:stream/consumers";
import { fileError } from "@gustline/disk";
import { TOPIC_PREFIX_PATTERN, TOPIC_PREFIX_RULE } from "@gustline/protocol";
import { formatTime, InputError, nameProblem } from "@gustline/signals";
import {
  type AccountKind,
  FLEET_USERNAME,
  hashPassword,
  hashSecret,
  newSecret,
  type Role,
  usernameOf,
} from "@gustline/store/access";
import { print, printable, printJson, printNotes, table } from "../../terminal/output.ts";
import { withAccess } from "../../open-store.ts";

const SHOWN_ONCE = "Only a hash is stored, so this is not shown again.";
const LISTINGS = { agent: "enrolled", user: "user list", token: "token list" };

export interface AccessFlags {
  data: string;
  json?: boolean;
  turbine?: string[];
  add?: boolean;
  role?: Role;
  passwordStdin?: boolean;
  mosquitto?: boolean;
  topicPrefix?: string;
  out?: string;
}

function checkNames(names: readonly string[]): void {
  const problem = names.map(nameProblem).find(Boolean);
  if (problem) throw new InputError(problem);
}

function printFields(fields: Record<string, string | string[]>, json: boolean | undefined): void {
  if (json) printJson(fields);
  else
    print(
      table(
        Object.entries(fields).map(([key, value]) => [key, [value].flat().join(", ")]),
        2,
      ),
    );
}

/** Made before the enrolment, so that a wrong path does not cost an agent its earlier password. */
function preparePasswordFile(path: string): void {
  try {
    closeSync(openSync(path, "a", 0o600));
  } catch (error) {
    throw fileError("write", path, error);
  }
}

async function addTurbines(name: string, { data, json, turbine: added }: AccessFlags): Promise<void> {
  if (!added) throw new InputError("Name the turbines to add, as in: gustline enroll substation --add --turbine WT03");
  const username = usernameOf(name);
  const turbines = await withAccess(data, (access, actor) => access.changeTurbines(username, { added }, actor));
  if (!turbines)
    throw new InputError(
      `There is no agent ${JSON.stringify(name)}. gustline enrolled shows them. For a new one, leave out --add.`,
    );
  printJson({ username, turbines });
  if (!json) printNotes(["Its password stays as it is."]);
}

export async function enroll(name: string, flags: AccessFlags): Promise<void> {
  const { data, json, out, turbine = [name] } = flags;
  checkNames([name, ...turbine]);
  if (flags.add) return addTurbines(name, flags);
  const username = usernameOf(name);
  const password = newSecret();
  const turbines = [...new Set(turbine)];
  if (username === FLEET_USERNAME) throw new InputError(`${username} is the aggregator's own name. Choose another.`);
  if (out !== undefined) preparePasswordFile(out);
  const notes = out === undefined ? [SHOWN_ONCE] : [];
  await withAccess(data, async (access, actor) => {
    if (!(await access.hasEverEnrolled())) notes.push("From now on the broker admits no one without credentials.");
    const earlier = await access.account("agent", username);
    if (earlier) notes.push("Its earlier password no longer works. To add a turbine and keep the password, use --add.");
    const dropped = earlier?.turbines.filter((id) => !turbines.includes(id)) ?? [];
    if (dropped.length > 0)
      notes.push(`It may no longer send as ${dropped.join(", ")}. To keep them, use --add with --turbine for each.`);
    await access.put({ kind: "agent", name: username, role: null, turbines, hash: hashSecret(password) }, actor);
  });
  if (out !== undefined) writeFileSync(out, `${password}\n`);
  // JSON with or without --json, since it is meant for a script or a store of secrets.
  printJson({ username, ...(out === undefined ? { password } : { passwordFile: out }), turbines });
  if (!json) printNotes(notes);
}

async function chosenPassword(): Promise<string> {
  const password = (await text(process.stdin)).replace(/\r?\n$/, "");
  if (/^.{12,1000}$/.test(password)) return password;
  throw new InputError("A password is one line of 12 to 1000 characters. Give one, or leave out --password-stdin.");
}

export async function addAccount(kind: "user" | "token", name: string, flags: AccessFlags): Promise<void> {
  const { data, json, passwordStdin } = flags;
  checkNames([name]);
  const secret = passwordStdin ? await chosenPassword() : newSecret();
  const hash = kind === "user" ? await hashPassword(secret) : hashSecret(secret);
  const secretName = kind === "user" ? "password" : "token";
  const { role, earlier } = await withAccess(data, async (access, actor) => {
    const earlier = await access.account(kind, name);
    const role = flags.role ?? earlier?.role ?? "viewer";
    await access.put({ kind, name, role, turbines: [], hash }, actor);
    return { role, earlier };
  });
  printFields({ name, role, ...(!passwordStdin && { [secretName]: secret }) }, json);
  if (!json && earlier) printNotes([`The earlier ${secretName} of ${name} no longer works.`]);
  if (!json && !passwordStdin) printNotes([SHOWN_ONCE]);
}

export async function removeAccount(kind: AccountKind, name: string, { data, json }: AccessFlags): Promise<void> {
  const stored = kind === "agent" ? usernameOf(name) : name;
  if (!(await withAccess(data, (access, actor) => access.remove(kind, stored, actor))))
    throw new InputError(`There is no ${kind} ${JSON.stringify(name)}. gustline ${LISTINGS[kind]} shows them.`);
  printFields({ removed: stored }, json);
}

export async function listAccounts(
  kind: AccountKind,
  { data, json, mosquitto, topicPrefix }: AccessFlags,
): Promise<void> {
  if (topicPrefix !== undefined && !mosquitto)
    throw new InputError("--topic-prefix is for the access list. Add --mosquitto.");
  if (topicPrefix !== undefined && !TOPIC_PREFIX_PATTERN.test(topicPrefix))
    throw new InputError(`--topic-prefix must be ${TOPIC_PREFIX_RULE}.`);
  const accounts = await withAccess(data, (access) => access.accounts(kind));
  if (mosquitto) {
    print((await import("@gustline/fleet")).mosquittoAccessList(accounts, topicPrefix));
    return;
  }
  const described = accounts.map(({ name, role, turbines, createdMs }) => ({
    name,
    ...(role ? { role } : { turbines }),
    since: formatTime(createdMs),
  }));
  if (json) {
    printJson({ [`${kind}s`]: described });
    return;
  }
  const rows = described.map((account) => Object.values(account).map((cell) => [cell].flat().join(", ")));
  print(table([["name", kind === "agent" ? "turbines" : "role", "since"], ...rows], 3));
}

export async function listActions({ data, json, last }: AccessFlags & { last: number }): Promise<void> {
  const entries = (await withAccess(data, (access) => access.actions(last))).map(({ timeMs, ...rest }) => ({
    time: formatTime(timeMs),
    ...rest,
  }));
  if (json) printJson({ actions: entries });
  else for (const entry of entries) print(printable(Object.values(entry).join("  ")).trimEnd());
}
