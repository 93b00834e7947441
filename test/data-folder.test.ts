// What commands do about a --data that does not exist, and about an account that does.
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runInProcess } from "./support/in-process.ts";
import { scratchDir } from "./support/product.ts";

const absentFolder = () => join(scratchDir(), "flet-data");
const runOn = (data, ...args) => runInProcess([...args, "--data", data]);

function historyFile() {
  const file = join(scratchDir(), "history.csv");
  writeFileSync(file, "time,wind_speed\n2021-01-01T00:00Z,5\n2021-01-01T00:10Z,6\n2021-01-01T00:20Z,7\n");
  return file;
}

test.each([
  ["import", () => ["import", historyFile(), "--turbine", "WT01"]],
  ["user list", () => ["user", "list"]],
  ["enroll", () => ["enroll", "WT01"]],
  ["token add", () => ["token", "add", "reports"]],
])("%s says that it has made the folder, only then, and not in its JSON", async (_, args) => {
  const data = absentFolder();
  const first = await runOn(data, ...args(), "--json");
  expect([first.code, typeof JSON.parse(first.stdout)]).toEqual([0, "object"]);
  expect(first.stderr).toContain(`Made the new folder ${data}.`);
  expect((await runOn(data, ...args(), "--json")).stderr).not.toContain("folder");
});

test("a command that then finds nothing says so too", async () => {
  const data = absentFolder();
  const { code, stderr } = await runOn(data, "export", "--turbine", "WT01", "--out", join(data, "never.csv"));
  expect([code, existsSync(data)]).toEqual([2, true]);
  expect(stderr).toContain(`Made the new folder ${data}.`);
});

test.each(["user", "token"])("a %s that gets a new secret keeps its role, unless another is given", async (kind) => {
  const data = absentFolder();
  const roleAfter = async (...flags) => {
    await runOn(data, kind, "add", "anna", ...flags);
    return JSON.parse((await runOn(data, kind, "list", "--json")).stdout)[`${kind}s`][0].role;
  };
  expect(await roleAfter()).toBe("viewer");
  expect(await roleAfter("--role", "operator")).toBe("operator");
  expect(await roleAfter()).toBe("operator");
  expect(await roleAfter("--role", "viewer")).toBe("viewer");
});
