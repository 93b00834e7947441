// Trains models: on schedule for each turbine, and on an operator's command for a turbine, a group or the fleet.
import { type Clock, systemClock } from "@gustline/clock";
import { DAY_MS, InputError } from "@gustline/signals";
import type { Assignment, StoredBundle, StoredTurbine } from "@gustline/store";
import { groupsOf, idsOf, type TrainingScope } from "../groups.ts";
import { type Job, mapWithProgress, type StepContext, type JobContext } from "../job.ts";
import { dataRange, openTurbine, openTurbines, type TurbineHistory } from "../turbine-history.ts";
import { currentAssignment, assignTrained } from "./bundles.ts";
import { scoreImportedHistory } from "./imported-history.ts";
import { rememberDays, trainingTimes } from "./schedule.ts";
import { trainBundle, type TrainingRequest } from "./train-bundle.ts";

export const trainingJob: Job = {
  name: "training",
  steps: [trainOnSchedule, trainGroup, trainOnRequest],
  runsForTurbine: (turbine, { scoredFromMs }) => [
    {
      name: `train or score ${turbine.id}`,
      priority: "models",
      inputs: turbine.inputs(DAY_MS),
      async execute(workers, log) {
        const bundleId = await workers.run(trainOnSchedule, turbine.id, scoredFromMs);
        if (bundleId !== undefined) log.info(`Trained bundle ${bundleId} for ${turbine.id}.`);
      },
    },
  ],
};

async function trainOnSchedule(
  { store, clock }: StepContext,
  id: string,
  scoredFromMs: number,
): Promise<string | undefined> {
  return trainAndScore(await openTurbine(store, id), clock, scoredFromMs);
}

const hasPowerModel = ({ report }: StoredBundle): boolean => !("power" in report.skipped);

/** Returns the id of a new bundle. */
async function trainIfDue(turbine: TurbineHistory, clock: Clock): Promise<string | undefined> {
  const { store, id } = turbine;
  const before = await currentAssignment(store, id);
  const untilMs = (await trainingTimes(turbine)).at(-1);
  const isDue = untilMs !== undefined && (before?.isAutomatic ?? true);
  const trained = isDue ? await trainBundle([turbine], { untilMs }) : undefined;
  // A cluster's prototype stays until the turbine's own rows give a power model.
  const isWorse = before && trained && hasPowerModel(before.bundle) && !hasPowerModel(trained);
  const after = trained && !isWorse ? await assignTrained(store, id, trained, true, clock) : before;
  return after?.bundle.id === before?.bundle.id ? undefined : after?.bundle.id;
}

/** Trains if that is due, and scores the imported history from the given time on. Returns the id of a new bundle. */
export async function trainAndScore(
  turbine: TurbineHistory,
  clock: Clock,
  scoredFromMs = 0,
): Promise<string | undefined> {
  const bundleId = await trainIfDue(turbine, clock);
  await scoreImportedHistory(turbine, scoredFromMs);
  await rememberDays(turbine);
  return bundleId;
}

async function endOperatorChoice({ store, id }: TurbineHistory, clock: Clock): Promise<void> {
  const current = await currentAssignment(store, id);
  if (current && !current.isAutomatic) await store.models.assign(id, current.bundle, true, clock.nowMs());
}

/** Ends an operator's choice of bundle, and does the training that it held up. */
export async function resumeTraining(turbine: TurbineHistory, clock = systemClock): Promise<void> {
  await endOperatorChoice(turbine, clock);
  await trainAndScore(turbine, clock);
}

/** For an operator who waits for the answer. The scheduler sees the new choice, and scores imported history with it. */
export async function trainOnRequest(context: StepContext, id: string, action: "train" | "resume"): Promise<void> {
  const { store, clock } = context;
  const turbine = await openTurbine(store, id);
  if (action === "resume") {
    await endOperatorChoice(turbine, clock);
    await trainIfDue(turbine, clock);
    return;
  }
  const untilMs = (await dataRange(store, [turbine])).toMs;
  const [{ trained, assignment }] = await trainGroup(context, [id], { untilMs });
  if (assignment) return;
  const [reason = ""] = Object.values(trained.report.skipped);
  throw new InputError(`No model could be trained for ${id}, so nothing has changed. ${reason}`);
}

export interface TrainedTurbine {
  turbine: string;
  trained: StoredBundle;
  /** Undefined when no model could be trained, so that the turbine keeps what it has. */
  assignment: Assignment | undefined;
}

/** One bundle for all these turbines, which they get as an operator's choice. */
async function trainGroup(
  { store, clock }: StepContext,
  ids: string[],
  request: TrainingRequest,
): Promise<TrainedTurbine[]> {
  const trained = await trainBundle(await openTurbines(store, ids), request);
  const results: TrainedTurbine[] = [];
  for (const id of ids) {
    const assignment =
      trained.report.fits.length > 0 ? await assignTrained(store, id, trained, false, clock) : undefined;
    results.push({ turbine: id, trained, assignment });
  }
  return results;
}

/** The turbines of one scope share one `trained` object. */
export async function trainFleet(
  context: JobContext,
  turbines: readonly StoredTurbine[],
  scope: TrainingScope,
  request: Partial<TrainingRequest>,
): Promise<TrainedTurbine[]> {
  const { store, workers } = context;
  const results = await mapWithProgress(context, groupsOf(turbines, scope), async (group) => {
    const untilMs = Math.min(request.untilMs ?? Infinity, (await dataRange(store, group)).toMs);
    return workers.run(trainGroup, idsOf(group), { ...request, untilMs });
  });
  return results.flat();
}
