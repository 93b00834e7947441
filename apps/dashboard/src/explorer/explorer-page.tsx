import { byName, EXPLORER_VIEWS, MAX_EXPLORED_TURBINES } from "@gustline/figures";
import type { ApiFarm, ApiTurbine, ExplorerView } from "@gustline/protocol/api";
import { useQueries } from "@tanstack/react-query";
import type { ComponentType, ReactNode } from "react";
import { apiUrl, jsonQuery, STATUS_REFRESH_MS } from "../api/client.ts";
import { useFarms } from "../api/queries.ts";
import { hereWith, showFields, useQueryFields } from "../shell/addresses.ts";
import { NO_FARM } from "../shell/farm-filter.tsx";
import { usePageTitle } from "../shell/frame.tsx";
import { Tabs } from "../shell/page-link.tsx";
import { Notice, Placeholder, QueryState } from "../shell/states.tsx";
import { TurbineChoice } from "./controls.tsx";
import { NothingRecorded, OverlayView, ScatterView, SpectrumView, type ViewProps } from "./views.tsx";
import "./explorer.css";

const VIEWS: Record<ExplorerView, { title: string; purpose: string; Content: ComponentType<ViewProps> }> = {
  overlay: {
    title: "Overlay",
    purpose: "One signal of several turbines, with the farm's median.",
    Content: OverlayView,
  },
  scatter: { title: "Scatter", purpose: "One signal against another.", Content: ScatterView },
  spectrum: { title: "Spectrum", purpose: "The frequencies in a stretch of one signal.", Content: SpectrumView },
};

const nameOf = ({ name }: ApiFarm): string => name ?? NO_FARM;

function ViewOfTurbines({ view, ids }: { view: ExplorerView; ids: readonly string[] }): ReactNode {
  const queries = useQueries({
    queries: ids.map((id) => ({
      ...jsonQuery<ApiTurbine>(apiUrl(["turbines", id])),
      refetchInterval: ids.length * STATUS_REFRESH_MS,
    })),
  });
  const waiting = queries.find(({ data }) => !data);
  if (waiting) return <QueryState query={waiting} what="the turbines" />;
  const turbines = queries.flatMap(({ data }) => data ?? []);
  // The first turbine's definition of a name counts, as it does in the figures.
  const signals = [
    ...new Map(
      turbines.toReversed().flatMap((one) => one.signals.map((signal) => [signal.name, signal] as const)),
    ).values(),
  ];
  const { Content } = VIEWS[view];
  return signals.length > 0 ? <Content turbines={turbines} signals={signals} /> : <NothingRecorded />;
}

function ViewOfFarms({ view, farms }: { view: ExplorerView; farms: readonly ApiFarm[] }): ReactNode {
  const fields = useQueryFields();
  const asked = [...new Set(fields.turbines?.split(","))];
  // A turbine that the address names settles the farm, since a link may have brought along another.
  const farm =
    farms.find(({ turbines }) => turbines.includes(asked[0])) ??
    (fields.farm
      ? farms.find((one) => nameOf(one) === fields.farm)
      : (farms.find(({ withPower }) => withPower) ?? farms[0]));
  const farmName = farm ? nameOf(farm) : (fields.farm ?? "");
  const all = farm?.turbines.toSorted(byName) ?? [];
  const known = asked.filter((id) => all.includes(id)).slice(0, MAX_EXPLORED_TURBINES);
  const leftOut = asked.filter((id) => !known.includes(id));
  const ids = known.length > 0 ? known : all.slice(0, MAX_EXPLORED_TURBINES);
  return (
    <>
      <div className="toolbar">
        {(farms.length > 1 || !farm) && (
          <label>
            Farm
            <select value={farmName} onChange={({ target }) => showFields({ farm: target.value, turbines: "" })}>
              {[...new Set([...farms.map(nameOf), farmName])].sort(byName).map((name) => (
                <option key={name} value={name}>
                  {name === NO_FARM ? "Turbines in no farm" : name}
                </option>
              ))}
            </select>
          </label>
        )}
        {farm && view !== "spectrum" && <TurbineChoice chosen={ids} all={all} />}
        {farm && view === "spectrum" && (
          <label>
            Turbine
            <select value={ids[0]} onChange={({ target }) => showFields({ turbines: target.value })}>
              {all.map((id) => (
                <option key={id} value={id}>
                  {id}
                </option>
              ))}
            </select>
          </label>
        )}
      </div>
      {farm && leftOut.length > 0 && (
        <Notice>
          “{leftOut.join("”, “")}” cannot be shown. A chart takes up to {MAX_EXPLORED_TURBINES} turbines of one farm, so
          choose among those above.
        </Notice>
      )}
      {farm ? (
        <ViewOfTurbines view={view} ids={view === "spectrum" ? ids.slice(0, 1) : ids} />
      ) : (
        <Placeholder title="There is no such farm">
          No turbine is in the farm that the address names. Choose one above.
        </Placeholder>
      )}
    </>
  );
}

export function ExplorerPage(): ReactNode {
  const fleet = useFarms();
  const asked = useQueryFields().view;
  const view = EXPLORER_VIEWS.find((one) => one === asked) ?? "overlay";
  const farms = fleet.data?.farms;
  usePageTitle(`Explore · ${VIEWS[view].title}`);
  return (
    <>
      <div className="page-head">
        <h1>Explore</h1>
        <p className="muted">{VIEWS[view].purpose}</p>
      </div>
      <Tabs
        label="Views of the explorer"
        tabs={EXPLORER_VIEWS.map((one) => ({
          href: hereWith({ view: one }),
          title: VIEWS[one].title,
          isCurrent: one === view,
        }))}
      />
      <QueryState query={fleet} what="the farms" />
      {farms?.length === 0 && (
        <Placeholder title="Nothing to explore yet">
          Connect an agent, or bring history with <code>gustline import FILE --data FOLDER</code>.
        </Placeholder>
      )}
      {farms && farms.length > 0 && <ViewOfFarms view={view} farms={farms} />}
    </>
  );
}
