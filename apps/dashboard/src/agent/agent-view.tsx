import { counted, formatApproximateDuration, formatSecond, zoneName } from "@gustline/figures";
import type { ApiAgentReport } from "@gustline/protocol/agent-status";
import type { ApiTurbine } from "@gustline/protocol/api";
import { formatBytes, SECOND_MS } from "@gustline/signals";
import type { ReactNode } from "react";
import { useAgentStatus } from "../api/queries.ts";
import { Notice, Placeholder, QueryState } from "../shell/states.tsx";
import { Age, StatusMark, Tile, Tiles } from "../shell/widgets.tsx";
import { OnlyImported } from "../turbine/placeholders.tsx";
import { SourceTable } from "./source-table.tsx";
import "./agent.css";

const when = (time: string): string => `${formatSecond(Date.parse(time))} ${zoneName()}`;

interface ReportProps {
  report: ApiAgentReport;
  heardAt: string;
  isSilent: boolean;
}

function AgentTiles({ report, heardAt, isSilent }: ReportProps): ReactNode {
  const { backlog, disk, linkBytes, startedAt, intervalSeconds } = report;
  const heard = (
    <>
      Heard <Age time={heardAt} />; status every {formatApproximateDuration(intervalSeconds * SECOND_MS)}
    </>
  );
  const oldest = `The oldest has waited ${formatApproximateDuration(Math.max(1, backlog.ageSeconds) * SECOND_MS)}`;
  return (
    <Tiles>
      <Tile title="Uplink" note={heard}>
        <StatusMark tone={isSilent ? "warning" : "good"}>{isSilent ? "Silent" : "Online"}</StatusMark>
      </Tile>
      <Tile title="Backlog" note={backlog.records === 0 ? "All is acknowledged" : oldest}>
        {counted(backlog.records, "record")}
      </Tile>
      <Tile title="Disk, whole agent" note={`${formatBytes(disk.freeBytes)} free`}>
        {formatBytes(disk.usedBytes)}
      </Tile>
      <Tile
        title="Link traffic, whole agent"
        note={`Since it started${startedAt === null ? "" : `, ${when(startedAt)}`}`}
      >
        {formatBytes(linkBytes)}
      </Tile>
    </Tiles>
  );
}

function Report(props: ReportProps): ReactNode {
  const { report, heardAt, isSilent } = props;
  return (
    <>
      {isSilent && (
        <Notice>
          <strong>The agent was last heard at {when(heardAt)}, and this page shows its last status.</strong> Run{" "}
          <code>gustline status</code> on its machine to see how it is doing now.
        </Notice>
      )}
      {report.configRefusedAt !== null && (
        <Notice>
          <strong>A new configuration was refused at {when(report.configRefusedAt)}.</strong> The one before stays in
          force. <code>gustline status</code> on the agent's machine lists the errors.
        </Notice>
      )}
      {report.storageError !== null && <Notice>{report.storageError}</Notice>}
      <AgentTiles {...props} />
      <SourceTable report={report} isPast={isSilent} />
    </>
  );
}

export function AgentView({ turbine }: { turbine: ApiTurbine }): ReactNode {
  const status = useAgentStatus(turbine.id);
  if (turbine.link === "none") return <OnlyImported turbine={turbine} />;
  return (
    <>
      <QueryState query={status} what="the agent's status" />
      {status.data?.report && status.data.heardAt && (
        <Report report={status.data.report} heardAt={status.data.heardAt} isSilent={turbine.link === "silent"} />
      )}
      {status.data?.report === null && (
        <Placeholder title="No status from an agent">
          An agent sends one a few seconds after it connects, unless <code>uplink.status</code> is off. On its machine,{" "}
          <code>gustline status</code> works either way.
        </Placeholder>
      )}
    </>
  );
}
