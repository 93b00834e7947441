import { signalNamed, signalTitle } from "@gustline/figures";
import type { ApiTurbine } from "@gustline/protocol/api";
import type { ReactNode } from "react";
import { RangeBar } from "../range/range-bar.tsx";
import { hrefOf, showFields, useQueryFields } from "../shell/addresses.ts";
import { PageLink } from "../shell/page-link.tsx";
import { Notice } from "../shell/states.tsx";
import { NoWindowsYet, OnlyImported } from "../turbine/placeholders.tsx";
import { extentOf } from "../turbine/turbine-data.ts";
import { ChartStack } from "./chart-stack.tsx";
import { MAX_SIGNALS } from "./signal-caption.tsx";
import "./chart.css";

const USUAL_SIGNALS = ["active_power", "wind_speed"];

function ExplorerLinks({ turbine, signals }: { turbine: ApiTurbine; signals: ApiTurbine["signals"] }): ReactNode {
  const asked = { turbines: turbine.id, signal: signals[0].name };
  return (
    <nav className="toolbar small" aria-label="Explore this signal">
      <span className="muted">Explore {signalTitle(asked.signal)}:</span>
      <PageLink href={hrefOf("/explore", asked)}>Beside the farm</PageLink>
      <PageLink href={hrefOf("/explore", { view: "scatter", ...asked, against: signals.at(1)?.name })}>
        As a scatter
      </PageLink>
      <PageLink href={hrefOf("/explore", { view: "spectrum", ...asked })}>As a spectrum</PageLink>
    </nav>
  );
}

export function ChartView({ turbine }: { turbine: ApiTurbine }): ReactNode {
  const asked = [...new Set(useQueryFields().signals?.split(","))].slice(0, MAX_SIGNALS);
  if (turbine.signals.length === 0)
    return turbine.link === "none" ? <OnlyImported turbine={turbine} /> : <NoWindowsYet signal={undefined} />;

  const known = (names: readonly string[]): ApiTurbine["signals"] =>
    names.flatMap((name) => signalNamed(turbine, name) ?? []);
  const signals = [known(asked), known(USUAL_SIGNALS)].find(({ length }) => length > 0) ?? turbine.signals.slice(0, 1);
  const unknown = asked.filter((name) => !signalNamed(turbine, name));
  const extent = extentOf(turbine, signals) ?? extentOf(turbine, turbine.signals);
  if (!extent) return <NoWindowsYet signal={signals[0]} />;
  return (
    <>
      <RangeBar extent={extent} />
      <ExplorerLinks turbine={turbine} signals={signals} />
      {unknown.length > 0 && (
        <Notice>
          {turbine.id} has no signal “{unknown.join("”, “")}”. Choose among its own below.
        </Notice>
      )}
      <ChartStack
        turbine={turbine}
        signals={signals}
        extent={extent}
        onSignals={(names) => showFields({ signals: names.join() })}
      />
    </>
  );
}
