// Which bundle a turbine has: storing, assigning and describing it.
import { type Clock, systemClock } from "@gustline/clock";
import {
  type CustomModel,
  customName,
  type Manifest,
  type Models,
  residualScore,
  siblingScore,
  skipReasons,
  withRowReasons,
} from "@gustline/indicators";
import { type Bundle, type BundledModel, bundleId, decodeBundle, encodeBundle, hashOf } from "@gustline/models";
import { MAX_BUNDLE_BYTES } from "@gustline/protocol";
import type { ApiBundle, ApiModels, ApiScoredRows } from "@gustline/protocol/api";
import { formatBytes, formatTime, HOUR_MS, InputError } from "@gustline/signals";
import type { Assignment, FleetStore, StoredBundle } from "@gustline/store";
import { scoredTurbineOf, type TurbineHistory } from "../turbine-history.ts";

export interface OwnModel {
  custom: CustomModel;
  model: BundledModel;
}

export async function saveBundle(
  store: FleetStore,
  bundle: Bundle,
  report: StoredBundle["report"],
  trainingSetHash?: string,
): Promise<StoredBundle> {
  const bytes = encodeBundle(bundle);
  if (bytes.length > MAX_BUNDLE_BYTES)
    throw new InputError(
      `The bundle would take ${formatBytes(bytes.length)}, and agents take at most ${formatBytes(MAX_BUNDLE_BYTES)}. Use a smaller model.`,
    );
  // An agent would refuse what cannot be read back.
  decodeBundle(bytes);
  const hash = hashOf(bytes);
  const stored = { id: bundleId(hash), hash, size: bytes.length, untilMs: bundle.manifest.untilMs, report };
  await store.models.addBundle(stored, bytes, trainingSetHash);
  return stored;
}

export async function bundleBytesOf(store: FleetStore, { id }: StoredBundle): Promise<Uint8Array> {
  const bytes = await store.models.bundleBytes(id);
  if (!bytes) throw new Error(`The store has lost bundle ${id}. Train again.`);
  return bytes;
}

/** The turbine's newest assignment that its agent has not refused. */
export async function currentAssignment(store: FleetStore, turbine: string): Promise<Assignment | undefined> {
  return (await store.models.assignments(turbine)).find(({ command }) => command.state !== "refused");
}

/** Changes when an operator chooses a bundle or changes its own models. Null while the aggregator alone decides. */
export async function operatorChoiceOf(store: FleetStore, turbine: string): Promise<string | null> {
  const current = await currentAssignment(store, turbine);
  return current && (!current.isAutomatic || current.bundle.report.ownModels.length > 0)
    ? current.command.command.id
    : null;
}

export async function ownModelsIn(store: FleetStore, stored: StoredBundle | undefined): Promise<OwnModel[]> {
  if (!stored || stored.report.ownModels.length === 0) return [];
  const { manifest, models } = decodeBundle(await bundleBytesOf(store, stored));
  return manifest.custom.flatMap((custom) =>
    models.filter(({ name }) => name === customName(custom)).map((model) => ({ custom, model })),
  );
}

/** The same trained models, with these of the user's own in place of any that it had. */
export async function withOwnModels(
  store: FleetStore,
  stored: StoredBundle,
  own: readonly OwnModel[],
): Promise<StoredBundle> {
  if (own.length + stored.report.ownModels.length === 0) return stored;
  const { manifest, models } = decodeBundle(await bundleBytesOf(store, stored));
  const trained = models.filter(({ name }) => !manifest.custom.some((custom) => customName(custom) === name));
  const bundle = {
    manifest: { ...manifest, custom: own.map(({ custom }) => custom) },
    models: [...trained, ...own.map(({ model }) => model)],
  };
  return saveBundle(store, bundle, { ...stored.report, ownModels: own.map(({ custom }) => custom.name) });
}

/** Gives the turbine newly trained models. The user's own stay. */
export async function assignTrained(
  store: FleetStore,
  turbine: string,
  trained: StoredBundle,
  isAutomatic: boolean,
  clock: Clock,
): Promise<Assignment> {
  const current = await currentAssignment(store, turbine);
  // An operator may have chosen one while the aggregator was training.
  if (isAutomatic && current && !current.isAutomatic) return current;
  const bundle = await withOwnModels(store, trained, await ownModelsIn(store, current?.bundle));
  if (current?.bundle.id === bundle.id && current.isAutomatic === isAutomatic) return current;
  const last = (await store.models.assignments(turbine)).at(0);
  // Only an operator sends again what an agent has refused.
  if (isAutomatic && last?.bundle.id === bundle.id && last.command.state === "refused") return current ?? last;
  return store.models.assign(turbine, bundle, isAutomatic, clock.nowMs());
}

/** To the bundle with this id, or else to the one that the turbine had before it first got its present one. */
export async function rollBack(
  store: FleetStore,
  turbine: string,
  id?: string,
  clock = systemClock,
): Promise<Assignment> {
  const all = (await store.models.assignments(turbine)).filter(({ command }) => command.state !== "refused");
  const first = all.findLastIndex(({ bundle }) => bundle.id === all[0].bundle.id);
  const target = id === undefined ? all.at(first + 1) : all.find(({ bundle }) => bundle.id === id);
  if (!target) {
    const had = [...new Set(all.map(({ bundle }) => bundle.id))].join(", ") || "none";
    throw new InputError(
      `${turbine} has had no ${id === undefined ? "earlier bundle" : `bundle ${id}`}. Its bundles are: ${had}.`,
    );
  }
  return store.models.assign(turbine, target.bundle, false, clock.nowMs());
}

/** Undefined for a bundle that is no longer stored. One that only scored imported history is deleted in time. */
export async function manifestOf(store: FleetStore, id: string): Promise<Manifest | undefined> {
  const bytes = await store.models.bundleBytes(id);
  return bytes && decodeBundle(bytes).manifest;
}

/** Enough to ask indicators what they need. It runs no model. */
export const idleModels = (id: string, manifest: Manifest): Models => ({
  id,
  manifest,
  run: () => Promise.resolve(new Float32Array()),
});

function limitsOf({ temperatures, custom }: Manifest): Record<string, number> {
  const limits: Record<string, number> = {};
  for (const { signal, warmC } of temperatures?.outputs ?? []) limits[residualScore(signal)] = warmC;
  for (const { signal, warmC } of temperatures?.siblings ?? []) limits[siblingScore(signal)] = warmC;
  for (const model of custom) if (model.limit !== undefined) limits[customName(model)] = model.limit;
  return limits;
}

/** What each of the bundles that gave these scores judged them by. */
export async function describeScoringModels(
  store: FleetStore,
  { bundles, scores }: ApiScoredRows,
): Promise<ApiScoredRows["models"]> {
  const described: ApiScoredRows["models"] = {};
  for (const id of new Set(bundles.filter((one) => one !== null))) {
    const manifest = await manifestOf(store, id);
    if (!manifest) continue;
    const limits = Object.entries(limitsOf(manifest)).filter(([score]) => Object.hasOwn(scores, score));
    described[id] = { powerCurve: manifest.power?.curve ?? [], limits: Object.fromEntries(limits) };
  }
  return described;
}

const BUNDLE_STATES = {
  waiting: "waiting",
  accepted: "fetching",
  refused: "refused",
  superseded: "replaced",
  done: "replaced",
} as const;

/** A turbine's bundles, and why any indicator is not scored. */
export async function describeModels(turbine: TurbineHistory): Promise<ApiModels> {
  const { store, id, heardAtMs } = turbine;
  const all = await store.models.assignments(id);
  // Without an agent the aggregator does the scoring, so the newest bundle is in force at once.
  const inForce = all.find(({ command }) => heardAtMs === null || command.state === "done");
  const manifest = inForce && decodeBundle(await bundleBytesOf(store, inForce.bundle)).manifest;
  const models = manifest && idleModels(inForce.bundle.id, manifest);
  const describe = (assignment: Assignment): ApiBundle => ({
    id: assignment.bundle.id,
    bytes: assignment.bundle.size,
    assignedAt: formatTime(assignment.command.createdAtMs),
    automatic: assignment.isAutomatic,
    state: assignment === inForce ? "in_force" : BUNDLE_STATES[assignment.command.state],
    message: heardAtMs === null ? "The aggregator scores this turbine's imported history." : assignment.command.message,
    ...assignment.bundle.report,
  });
  const scored = await store.models.scoredRange(id);
  const latest = scored ? await store.models.scores(id, { fromMs: scored.toMs - 6 * HOUR_MS, toMs: scored.toMs }) : [];
  return {
    indicators: withRowReasons(skipReasons({ ...scoredTurbineOf(turbine), models }), latest),
    scoredUntil: scored ? formatTime(scored.toMs) : null,
    ratedPowerKw: manifest?.power?.ratedKw ?? null,
    powerCurve: manifest?.power?.curve ?? [],
    regimeFloorsKw: manifest?.regimes?.floorsKw ?? [],
    temperatures: manifest?.temperatures?.outputs.map(({ signal, warmC }) => ({ signal, limitC: warmC })) ?? [],
    bundles: all.map(describe),
  };
}
