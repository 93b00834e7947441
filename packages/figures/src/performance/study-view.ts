// What the views of the performance analyses share.
import type { FleetResult } from "@gustline/analyses";
import { groupBy } from "@gustline/signals";
import { asMethod, groupTitle, namesText, sentences } from "../finding.ts";
import { listText } from "../text/labels.ts";
import type { ViewBlock, Choices, View } from "../view.ts";

/** A report of a large fleet would otherwise be too heavy to open. */
const MAX_CHARTED = 12;

export interface GroupViewInput<PerGroup, PerTurbine> {
  group: PerGroup;
  turbines: [string, PerTurbine][];
  /** The turbines that get their own charts: the chosen one, or else the first few. */
  charted: [string, PerTurbine][];
  chosen: Choices;
}

interface StudyHeading<PerGroup, PerTurbine> extends Pick<View<unknown>, "title" | "purpose"> {
  isJudged(turbine: PerTurbine, group: PerGroup): boolean;
  /** What judging takes, as in "that takes …". */
  need: string;
  /** Gets only the turbines that were judged, and at least one. They may be of several groups. */
  finding(judged: [string, PerTurbine, PerGroup][]): string;
}

/** Makes a study's view from a function that shows one group. It adds the choices, the headings and the notes. */
export function studyView<PerGroup, PerTurbine>(
  heading: StudyHeading<PerGroup, PerTurbine>,
  blocksOf: (part: GroupViewInput<PerGroup, PerTurbine>) => ViewBlock[],
  /** A page opens on the turbine for which this is highest. */
  interestOf: (turbine: PerTurbine) => number = () => 0,
): View<FleetResult<PerGroup, PerTurbine>> {
  return {
    title: heading.title,
    purpose: heading.purpose,
    finding({ groups, turbines }) {
      const all = Object.entries(turbines).map(([id, own]): [string, PerTurbine, PerGroup] => [
        id,
        own,
        groups[own.group],
      ]);
      const judged = all.filter(([, own, group]) => heading.isJudged(own, group));
      const unjudged = all.flatMap(([id, own, group]) => (heading.isJudged(own, group) ? [] : id));
      if (all.length === 0) return "There is no turbine to judge.";
      return sentences(
        judged.length > 0 && heading.finding(judged),
        unjudged.length > 0 && `${namesText(unjudged)} could not be judged: that takes ${heading.need}.`,
      );
    },
    choices: ({ groups, turbines }, chosen) => {
      const name = Object.keys(groups).find((one) => one === chosen.group) ?? Object.keys(groups)[0];
      return {
        group: Object.keys(groups).map((one) => [one, groupTitle(one)]),
        turbine: Object.entries(turbines)
          .filter(([, { group }]) => group === name)
          .sort(([, a], [, b]) => interestOf(b) - interestOf(a))
          .map(([id]) => [id, id]),
      };
    },
    blocks: (result, chosen = {}) =>
      Object.entries(result.groups)
        .filter(([name]) => name === (chosen.group ?? name))
        .flatMap(([name, group]) => {
          const turbines = Object.entries(result.turbines).filter(([, own]) => own.group === name);
          const charted = turbines.filter(([id]) => id === (chosen.turbine ?? id)).slice(0, MAX_CHARTED);
          const notes = [
            ...groupBy(
              turbines.flatMap(([id, own]) => own.notes.map((note) => ({ id, note }))),
              ({ note }) => note,
            ),
          ].map(([note, same]) => `${listText(same.map(({ id }) => id))}: ${note}`);
          const cut =
            chosen.turbine === undefined && turbines.length > MAX_CHARTED
              ? [`Only ${MAX_CHARTED} turbines have pictures of their own here. Choose others with --turbine.`]
              : [];
          const blocks = blocksOf({ group, turbines, charted, chosen });
          const title = Object.keys(result.groups).length > 1 ? [{ heading: groupTitle(name) }] : [];
          return [
            ...title,
            ...(blocks.some(({ isMethod }) => isMethod) ? asMethod(title) : []),
            ...blocks,
            ...[...group.notes, ...notes, ...cut].map((text) => ({ text })),
          ];
        }),
  };
}
