import type { ReactNode } from "react";
import { Redirect } from "wouter";
import { usePathname } from "wouter/use-browser-location";
import { AgentView } from "./agent/agent-view.tsx";
import { AlertsPage, TurbineAlertsView } from "./alerts/alert-list.tsx";
import { AlertPage } from "./alerts/alert-page.tsx";
import { AnalysisPage, parseAnalysisPath } from "./analyses/analysis-page.tsx";
import { useSession } from "./api/queries.ts";
import { ChartView } from "./chart/chart-view.tsx";
import { AgentsPage } from "./configuration/agents-page.tsx";
import { ConfigurationView } from "./configuration/configuration-view.tsx";
import { EventsView } from "./events/events-view.tsx";
import { ExplorerPage } from "./explorer/explorer-page.tsx";
import { FleetPage } from "./fleet/fleet-page.tsx";
import { IndicatorsView } from "./indicators/indicators-view.tsx";
import { ModelsView } from "./indicators/models-view.tsx";
import { JobsPage } from "./jobs/jobs-page.tsx";
import { LossView } from "./loss/loss-view.tsx";
import { ReportPage } from "./report/report-page.tsx";
import { LogInPage } from "./session/log-in.tsx";
import { parseTurbinePath } from "./shell/addresses.ts";
import { Frame } from "./shell/frame.tsx";
import { PageLink } from "./shell/page-link.tsx";
import { Placeholder } from "./shell/states.tsx";
import { useZoneOfAddress } from "./shell/zone.tsx";
import { StopsView } from "./stops/stops-view.tsx";
import { TurbinePage, type TurbineView } from "./turbine/turbine-page.tsx";

/** A new view of a turbine is one folder and one line here. */
const TURBINE_VIEWS: readonly TurbineView[] = [
  { path: "", title: "Signals", Content: ChartView },
  { path: "alerts", title: "Alerts", Content: TurbineAlertsView },
  { path: "indicators", title: "Indicators", Content: IndicatorsView },
  { path: "models", title: "Models", Content: ModelsView },
  { path: "stops", title: "Stops", Content: StopsView },
  { path: "events", title: "Alarms and failures", Content: EventsView },
  { path: "loss", title: "Loss and bytes", Content: LossView },
  { path: "agent", title: "Agent", Content: AgentView },
  { path: "configuration", title: "Configuration", Content: ConfigurationView },
];

const FLEET_ALIASES = /^\/+(index\.html|fleet|turbines|login|dashboard)?\/*$/;

function Page({ pathname }: { pathname: string }): ReactNode {
  if (pathname === "/") return <FleetPage />;
  // A slash at the end makes no other page. Whoever reaches /login here needs no log-in, or has one.
  const meant = FLEET_ALIASES.test(pathname) ? "/" : pathname.replace(/\/+$/, "");
  if (meant !== pathname) return <Redirect to={meant + location.search} replace />;
  if (pathname === "/alerts") return <AlertsPage />;
  if (pathname === "/report") return <ReportPage />;
  if (pathname === "/explore") return <ExplorerPage />;
  if (pathname === "/jobs") return <JobsPage />;
  if (pathname === "/agents") return <AgentsPage />;
  const alert = /^\/alerts\/(\d+)$/.exec(pathname)?.[1];
  if (alert) return <AlertPage key={alert} id={alert} />;
  const analysis = parseAnalysisPath(pathname);
  if (analysis) return <AnalysisPage {...analysis} />;
  const address = parseTurbinePath(pathname);
  const view = TURBINE_VIEWS.find(({ path }) => path === address?.view);
  if (address && view) return <TurbinePage key={address.id} id={address.id} view={view} views={TURBINE_VIEWS} />;
  return (
    <Placeholder title="There is no page at this address">
      Check the address, or choose a turbine from <PageLink href="/">the fleet</PageLink>.
    </Placeholder>
  );
}

export function App(): ReactNode {
  const pathname = usePathname();
  const session = useSession();
  const zone = useZoneOfAddress();
  if (!session.isFetched) return null;
  if (session.data?.role === null) return <LogInPage />;
  return (
    <Frame pathname={pathname}>
      <Page key={zone} pathname={pathname} />
    </Frame>
  );
}
