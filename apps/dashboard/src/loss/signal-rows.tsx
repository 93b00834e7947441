import { counted, formatNumber, formatSecond, formatShare, formatTolerance } from "@gustline/figures";
import { isAlwaysExact } from "@gustline/loss";
import type { ApiSignal, ApiTurbine } from "@gustline/protocol/api";
import { formatBytes } from "@gustline/signals";
import { Fragment, type ReactNode } from "react";
import type { ContractChange } from "../api/agent-requests.ts";
import { useIsViewer } from "../api/queries.ts";
import { PageLink } from "../shell/page-link.tsx";
import { ShareBar, StatusMark } from "../shell/widgets.tsx";
import { RequestStatus } from "../turbine/statuses.tsx";
import { describeTerms, hasEnded } from "./contract-terms.ts";
import { type LossRow, rmsErrorText, worstErrorText } from "./loss-totals.ts";

function ChangeButton({ name, onEdit }: { name: string; onEdit: () => void }): ReactNode {
  if (useIsViewer()) return null;
  return (
    <button type="button" className="link" aria-label={`Change the contract of ${name}`} onClick={onEdit}>
      Change
    </button>
  );
}

/** The terms that differ from the usual ones. A limit says nothing when every sample is within the tolerance. */
function unusualTerms({ contract: { share, limit, method, priority } }: ApiSignal): string {
  const terms = [];
  if (share < 1) terms.push(`for ${formatShare(share)}, limit ${formatTolerance(limit, "")}`);
  if (method === "means") terms.push("sent as means");
  if (method === "spectrum") terms.push("keeps its spectrum");
  if (priority !== "normal") terms.push(`${priority} priority`);
  return terms.join(", ");
}

function ContractCells({ signal, onEdit }: { signal: ApiSignal; onEdit: () => void }): ReactNode {
  const { name, unit, contract } = signal;
  if (isAlwaysExact(signal)) {
    return (
      <td colSpan={2} className="starts-group">
        Always exact <span className="muted">({unit || signal.kind})</span>
      </td>
    );
  }
  return (
    <>
      <td className="starts-group">
        {contract.tolerance > 0 ? (
          formatTolerance(contract.tolerance, unit)
        ) : (
          <>Exact {unit && <span className="muted">({unit})</span>}</>
        )}
        <div className="muted small">{unusualTerms(signal)}</div>
      </td>
      <td className="number">
        <ChangeButton name={name} onEdit={onEdit} />
      </td>
    </>
  );
}

function MeasuredCells({ signal, measured }: LossRow): ReactNode {
  if (!measured) {
    return (
      <td colSpan={8} className="starts-group muted">
        No good samples in this range
      </td>
    );
  }
  const means = measured.tenMinuteMeans;
  const about = means.isEstimated ? "≈\u00a0" : "";
  // The distance between two state codes means nothing.
  const errorOfMean = (error: number): string => (signal.kind === "state" ? "–" : formatNumber(error));
  return (
    <>
      <td className="number starts-group">{worstErrorText(measured)}</td>
      <td className="number">{rmsErrorText(measured)}</td>
      <td className="number">{formatShare(measured.shareWithin)}</td>
      <td className="number">{formatBytes(measured.bytes)}</td>
      <td className="number">{formatBytes(measured.bytesPerDay)}</td>
      <td className="number starts-group">{about + errorOfMean(means.worstError)}</td>
      <td className="number">{errorOfMean(means.rmsError)}</td>
      <td className="number">
        <ShareBar share={means.shareOfWindowsWithin} />
        <span className="share">{about + formatShare(means.shareOfWindowsWithin)}</span>
      </td>
    </>
  );
}

function Remark({ children }: { children: ReactNode }): ReactNode {
  return (
    <tr className="remark">
      <td />
      <td colSpan={10} className="starts-group">
        {children}
      </td>
    </tr>
  );
}

function ChangeStatus({
  change,
  signal,
  turbine,
}: {
  change: ContractChange;
  signal: ApiSignal;
  turbine: ApiTurbine;
}): ReactNode {
  if (hasEnded(change, signal, turbine)) {
    return (
      <StatusMark tone="neutral">
        <strong>Ended.</strong> The agent now reports other terms. It drops a change when the signal’s configuration is
        edited, or its data folder is replaced.
      </StatusMark>
    );
  }
  // The agent's answer names the configuration's terms of that day, which may have been edited since.
  const isReturn = change.state === "done" && Object.keys(change.terms).length === 0;
  const message = isReturn ? "It follows the agent’s configuration." : change.message;
  return <RequestStatus request={{ ...change, message }} turbine={turbine} />;
}

interface SignalRowsProps extends LossRow {
  turbine: ApiTurbine;
  /** The latest. */
  change: ContractChange | undefined;
  chartHref: string;
  onEdit: () => void;
}

/** A signal's figures, and under them whatever has changed its tolerance. */
export function SignalRows({ turbine, signal, measured, change, chartHref, onEdit }: SignalRowsProps): ReactNode {
  return (
    <>
      <tr>
        <th scope="row">
          <PageLink href={chartHref} aria-label={signal.name}>
            {/* On a tablet a long name must wrap, and does so at its underscores. */}
            {signal.name.split(/(?<=_)/).map((part, index) => (
              <Fragment key={index}>
                {part}
                <wbr />
              </Fragment>
            ))}
          </PageLink>
        </th>
        <ContractCells signal={signal} onEdit={onEdit} />
        <MeasuredCells signal={signal} measured={measured} />
      </tr>
      {measured && measured.widenedWindows > 0 && (
        <Remark>
          <StatusMark tone="warning">
            <strong>Widened</strong> in {formatNumber(measured.widenedWindows)} of {counted(measured.windows, "window")}
            , up to {formatTolerance(measured.widestTolerance, signal.unit)}.
          </StatusMark>
        </Remark>
      )}
      {change && (
        <Remark>
          <div role="status">
            <ChangeStatus change={change} signal={signal} turbine={turbine} />
          </div>
          <div className="muted small">
            Asked at {formatSecond(Date.parse(change.createdAt))}: {describeTerms(change.terms)}.
          </div>
        </Remark>
      )}
    </>
  );
}
