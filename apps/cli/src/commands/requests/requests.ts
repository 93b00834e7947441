// Requests go into the store, so these commands work whether or not the aggregator or the agent is running.
import { setTimeout as sleep } from "node:timers/promises";
import type { ContractTerms } from "@gustline/loss";
import { InputError } from "@gustline/signals";
import {
  describeRequest,
  findSignals,
  type FleetStore,
  requestContract,
  requestRecall,
  type StoredCommand,
  type StoredSignal,
} from "@gustline/store";
import { withAccess } from "../../with-access.ts";
import { print, printable, printJson, table } from "../../output.ts";
import { withStore } from "../../with-store.ts";

interface RequestFlags {
  data: string;
  turbine: string;
  wait?: boolean;
  json?: boolean;
}

export interface RecallFlags extends RequestFlags {
  from: number;
  to: number;
  signals?: string[];
}

export interface ContractFlags extends RequestFlags, ContractTerms {
  reset?: boolean;
}

async function report(store: FleetStore, made: StoredCommand, { data, wait, json }: RequestFlags): Promise<void> {
  await withAccess(data, (access, actor) =>
    access.record(actor, made.command.type, JSON.stringify(describeRequest(made))),
  );
  let request = made;
  if (wait)
    process.stderr.write(
      "Waiting for the agent, which needs gustline fleet to be running. The request stays if you press Ctrl-C.\n",
    );
  while (wait && (request.state === "waiting" || request.state === "accepted")) {
    await sleep(200);
    request = (await store.command(made.command.id)) ?? request;
  }
  if (json) printJson(describeRequest(request));
  if (request.state === "refused" || request.state === "superseded")
    throw new Error(`The request was ${request.state}. ${printable(request.message)}`);
  if (!json) print(`Request ${request.command.id} to ${request.turbine}: ${printable(request.message)}`);
}

export function recall(flags: RecallFlags): Promise<void> {
  const { data, turbine, from, to, signals } = flags;
  return withStore(data, async (store) => {
    const selection = {
      store,
      turbine,
      signals: await findSignals(store, turbine, signals),
      range: { fromMs: from, toMs: to },
    };
    await report(store, await requestRecall(selection, signals === undefined, Date.now()), flags);
  });
}

function printContracts(signals: readonly StoredSignal[], json: boolean | undefined): void {
  if (json) return printJson({ signals: Object.fromEntries(signals.map(({ name, contract }) => [name, contract])) });
  const rows = signals.map(({ name, unit, contract: { tolerance, share, limit, method, ceiling, priority } }) =>
    [name, unit, tolerance, share, limit, method, ceiling, priority].map(String),
  );
  print(table([["signal", "unit", "tolerance", "share", "limit", "method", "ceiling", "priority"], ...rows]));
}

export function contract(signal: string | undefined, flags: ContractFlags): Promise<void> {
  const { data, turbine, reset, tolerance, share, limit, method, ceiling, priority } = flags;
  const given = Object.entries({ tolerance, share, limit, method, ceiling, priority }).filter(
    ([, value]) => value !== undefined,
  );
  const changes = reset === true || given.length > 0;
  if (changes && signal === undefined)
    throw new InputError("Name the signal to change, as in: gustline contract wind_speed --tolerance 0.1");
  return withStore(data, async (store) => {
    const signals = await findSignals(store, turbine, signal === undefined ? undefined : [signal]);
    if (changes)
      await report(
        store,
        await requestContract({ store, turbine, signals }, Object.fromEntries(given), Date.now()),
        flags,
      );
    else printContracts(signals, flags.json);
  });
}
