import { counted, formatApproximateDuration, formatTimeRange, zoneName } from "@gustline/figures";
import type { ApiTurbine } from "@gustline/protocol/api";
import { formatBytes, MINUTE_MS, SECOND_MS, type TimeRange } from "@gustline/signals";
import { type ReactNode, useState } from "react";
import { useRequests } from "../api/agent-requests.ts";
import { useLoss } from "../api/queries.ts";
import { RangeBar, ShowAllTime } from "../range/range-bar.tsx";
import { resolveChoice, useRangeChoice } from "../range/range-choice.ts";
import { Notice, QueryState } from "../shell/states.tsx";
import { NoWindowsYet, OnlyImported } from "../turbine/placeholders.tsx";
import { extentOf } from "../turbine/turbine-data.ts";
import { ContractDialog } from "./contract-dialog.tsx";
import { LinkTable } from "./link-table.tsx";
import { LossTable } from "./loss-table.tsx";
import { lossReading, type LossRow, totalsOf } from "./loss-totals.ts";
import "./loss.css";

function LossReport({ turbine, extent }: { turbine: ApiTurbine; extent: TimeRange }): ReactNode {
  const choice = useRangeChoice();
  const range = resolveChoice(choice, extent);
  const loss = useLoss(turbine.id, range);
  const changes = useRequests(turbine.id).filter((request) => request.type === "contract");
  const [editedName, setEditedName] = useState<string>();

  const measuredByName = new Map(loss.data?.signals.map(({ name, measured }) => [name, measured ?? undefined]));
  const rows = turbine.signals.map((signal) => ({ signal, measured: measuredByName.get(signal.name) }));
  const totals = loss.data && totalsOf(rows, loss.data.classicBytesPerDay);
  const edited = turbine.signals.find(({ name }) => name === editedName);
  return (
    <>
      <LinkTable id={turbine.id} />
      <RangeBar extent={extent} />
      <QueryState query={loss} what="the measured loss" />
      {loss.data && (
        <section className="panel loss" aria-busy={loss.isPlaceholderData}>
          <div>
            <h2>What was lost, and what it cost</h2>
            <span className="muted small">
              Windows that start from {formatTimeRange(range.fromMs, range.toMs)} {zoneName()}
            </span>
          </div>
          <p className="reading">
            {totals ? (
              lossReading(totals)
            ) : (
              <>
                No window with samples starts in this range. <ShowAllTime />
              </>
            )}
          </p>
          <WidenedNotice rows={rows} />
          <LossTable turbine={turbine} rows={rows} totals={totals} changes={changes} onEdit={setEditedName} />
          <LossNotes rows={rows} classicBytesPerDay={loss.data.classicBytesPerDay} />
        </section>
      )}
      {edited && (
        <ContractDialog turbine={turbine} signal={edited} changes={changes} onClose={() => setEditedName(undefined)} />
      )}
    </>
  );
}

export function LossView({ turbine: whole }: { turbine: ApiTurbine }): ReactNode {
  if (whole.link === "none") return <OnlyImported turbine={whole} />;
  const turbine = { ...whole, signals: whole.signals.filter(({ measured }) => measured) };
  const extent = extentOf(turbine, turbine.signals);
  return extent ? <LossReport turbine={turbine} extent={extent} /> : <NoWindowsYet signal={turbine.signals.at(0)} />;
}

function WidenedNotice({ rows }: { rows: readonly LossRow[] }): ReactNode {
  const widened = rows.filter(({ measured }) => measured && measured.widenedWindows > 0);
  if (widened.length === 0) return null;
  return (
    <Notice>
      <strong>The tolerance of {counted(widened.length, "signal")} was widened,</strong> by the agent’s byte budget or
      to fit its full buffer. The table says how far, and in how many windows. Those samples are counted against the
      wider tolerance, and a window that kept only its statistics counts as if its mean stood for each sample. To avoid
      it, raise the agent’s budget or buffer, or lower the signal’s ceiling.
    </Notice>
  );
}

/** What the figures include, and what they leave out. */
function LossNotes({ rows, classicBytesPerDay }: { rows: readonly LossRow[]; classicBytesPerDay: number }): ReactNode {
  const shortestWindowMs = Math.min(...rows.map(({ signal }) => signal.windowSeconds * SECOND_MS));
  const means = rows.flatMap(({ measured }) => measured?.tenMinuteMeans ?? []);
  return (
    <ul className="notes muted small">
      <li>
        <strong>Errors as sent</strong> are in the signal’s unit. The agent sends its samples in batches, called
        windows. It measures each one’s errors against its exact samples, and reports them in eighths of the tolerance.
        So the worst error is an upper bound (≤), and the root mean square (RMS) is rounded (≈).
      </li>
      <li>
        <strong>Bytes</strong> are coded samples, window statistics and any full detail that was sent. They exclude
        framing and status, which the whole link above includes. Bytes a day are scaled from the time that has samples,
        without gaps of a minute or more.
        {shortestWindowMs < 10 * MINUTE_MS &&
          ` This turbine now sends windows of ${formatApproximateDuration(shortestWindowMs)}, which carry statistics more often than ten-minute ones, and so cost more.`}{" "}
        Ten-minute statistics take {formatBytes(classicBytesPerDay)} a day for each signal: mean, minimum, maximum and
        standard deviation as float32, also without framing.
      </li>
      <li>
        <strong>Means</strong> show the errors if a mean stood in place of each sample. A mean’s window is within when
        the mean is within today’s tolerance of all its samples, which is stricter than counting samples. These errors
        come from the windows’ statistics, which are true to 1% of the tolerance.
        {means.some(({ periodsSeconds }) => periodsSeconds.some((seconds) => seconds !== 600)) &&
          " This turbine’s windows do not divide ten minutes, so its means span the fewest whole windows that fill them."}
        {means.some(({ isEstimated }) => isEstimated) &&
          " Where an angle crossed north, the figures marked ≈ come from the samples as sent, which are themselves off by up to the tolerance. A window whose samples could not be read does not count as within."}
      </li>
    </ul>
  );
}
