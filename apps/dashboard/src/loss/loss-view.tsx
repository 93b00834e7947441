import type { ApiTurbine } from "@gustline/protocol/api";
import type { TimeRange } from "@gustline/signals";
import { type ReactNode, useState } from "react";
import { useRequests } from "../api/agent-requests.ts";
import { useLoss } from "../api/queries.ts";
import { RangeBar, ShowAllTime } from "../range/range-bar.tsx";
import { resolveChoice } from "../range/range-choice.ts";
import { useRangeChoice } from "../range/use-range.ts";
import { QueryState } from "../shell/states.tsx";
import { formatPeriod } from "../text/times.ts";
import { extentOf } from "../turbine/extent.ts";
import { NoWindowsYet } from "../turbine/no-windows-yet.tsx";
import { OnlyImported } from "../turbine/only-imported.tsx";
import { ContractDialog } from "./contract-dialog.tsx";
import { LossNotes, WidenedNotice } from "./loss-notes.tsx";
import { LossTable } from "./loss-table.tsx";
import { lossReading, totalsOf } from "./loss-totals.ts";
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
      <RangeBar extent={extent} />
      <QueryState query={loss} what="the measured loss" />
      {loss.data && (
        <section className="panel loss" aria-busy={loss.isPlaceholderData}>
          <div>
            <h2>What was lost, and what it cost</h2>
            <span className="muted small">Windows that start from {formatPeriod(range.fromMs, range.toMs)} UTC</span>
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
          <LossTable
            turbine={turbine}
            rows={rows}
            totals={totals}
            classicBytesPerDay={loss.data.classicBytesPerDay}
            changes={changes}
            onEdit={setEditedName}
          />
          <LossNotes signals={turbine.signals} classicBytesPerDay={loss.data.classicBytesPerDay} />
        </section>
      )}
      {edited && (
        <ContractDialog id={turbine.id} signal={edited} changes={changes} onClose={() => setEditedName(undefined)} />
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
