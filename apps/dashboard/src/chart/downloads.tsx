import { isoTime } from "@gustline/figures";
import type { TimeRange } from "@gustline/signals";
import { type ReactNode, useState } from "react";
import { rangeFields } from "../range/time-range.ts";
import { DownloadLinks } from "../shell/download-links.tsx";

const CHOICES = [
  { label: "Samples, these signals", list: "samples", isAll: false },
  { label: "Samples, all signals", list: "samples", isAll: true },
  { label: "Statistics, these signals", list: "statistics", isAll: false },
  { label: "Statistics, all signals", list: "statistics", isAll: true },
] as const;

interface DownloadsProps {
  id: string;
  signals: readonly string[];
  range: TimeRange;
  /** False when the range shows imported statistics alone. */
  hasSamples: boolean;
}

export function Downloads({ id, signals, range, hasSamples }: DownloadsProps): ReactNode {
  const [label, setLabel] = useState<string>();
  const offered = CHOICES.filter(({ list }) => hasSamples || list === "statistics");
  const chosen = offered.find((choice) => choice.label === label) ?? offered[0];
  const query = {
    ...(chosen.isAll ? {} : { signals: signals.join() }),
    ...rangeFields(range),
    ...(chosen.list === "statistics" && { overlapping: "true" }),
  };
  const fileName = [
    id,
    chosen.isAll ? "" : signals.join(" "),
    chosen.list === "statistics" ? chosen.list : "",
    isoTime(range.fromMs).replaceAll(":", ""),
  ];
  return (
    <div className="toolbar at-end">
      <select aria-label="What to download" value={chosen.label} onChange={({ target }) => setLabel(target.value)}>
        {offered.map((choice) => (
          <option key={choice.label}>{choice.label}</option>
        ))}
      </select>
      <DownloadLinks turbine={id} list={chosen.list} query={query} fileName={fileName.filter(Boolean).join(" ")} />
    </div>
  );
}
