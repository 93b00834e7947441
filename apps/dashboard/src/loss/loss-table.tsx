import { formatNumber, formatShare } from "@gustline/figures";
import type { ApiTurbine } from "@gustline/protocol/api";
import { formatBytes } from "@gustline/signals";
import type { ReactNode } from "react";
import type { ContractChange } from "../api/agent-requests.ts";
import { turbineHref } from "../shell/addresses.ts";
import type { LossRow, LossTotals } from "./loss-totals.ts";
import { SignalRows } from "./signal-rows.tsx";

function Head({ means }: { means: string }): ReactNode {
  return (
    <thead>
      <tr className="groups">
        <td />
        <th scope="colgroup" colSpan={2} className="starts-group">
          Set now
        </th>
        <th scope="colgroup" colSpan={5} className="starts-group">
          As sent
        </th>
        <th scope="colgroup" colSpan={3} className="starts-group">
          With {means}
        </th>
      </tr>
      <tr>
        <th scope="col">Signal</th>
        <th scope="colgroup" colSpan={2} className="starts-group">
          Tolerance
        </th>
        <th scope="col" className="number starts-group">
          Worst error
        </th>
        <th scope="col" className="number">
          RMS error
        </th>
        <th scope="col" className="number">
          Samples within
        </th>
        <th scope="col" className="number">
          Bytes
        </th>
        <th scope="col" className="number">
          Bytes a day
        </th>
        <th scope="col" className="number starts-group">
          Worst error
        </th>
        <th scope="col" className="number">
          RMS error
        </th>
        <th scope="col" className="number">
          Windows within
        </th>
      </tr>
    </thead>
  );
}

function Foot({ totals }: { totals: LossTotals }): ReactNode {
  return (
    <tfoot>
      <tr>
        <th scope="row">Total</th>
        <td colSpan={2} className="starts-group" />
        <td colSpan={2} className="number starts-group">
          {formatNumber(totals.samples)} samples
        </td>
        <td className="number">{formatShare(totals.shareWithin)}</td>
        <td className="number">{formatBytes(totals.bytes)}</td>
        <td className="number">{formatBytes(totals.bytesPerDay)}</td>
        <td colSpan={3} className="starts-group" />
      </tr>
    </tfoot>
  );
}

interface LossTableProps {
  turbine: ApiTurbine;
  rows: readonly LossRow[];
  totals: LossTotals | undefined;
  /** Newest first. */
  changes: readonly ContractChange[];
  onEdit: (signal: string) => void;
}

export function LossTable({ turbine, rows, totals, changes, onEdit }: LossTableProps): ReactNode {
  return (
    <div className="table-scroll">
      <table aria-label="Loss and bytes of each signal">
        <Head means={totals?.meansName ?? "plain means"} />
        <tbody>
          {rows.map((row) => (
            <SignalRows
              key={row.signal.name}
              {...row}
              turbine={turbine}
              change={changes.find(({ signal }) => signal === row.signal.name)}
              chartHref={turbineHref(turbine.id, "", { signals: row.signal.name })}
              onEdit={() => onEdit(row.signal.name)}
            />
          ))}
        </tbody>
        {totals && <Foot totals={totals} />}
      </table>
    </div>
  );
}
