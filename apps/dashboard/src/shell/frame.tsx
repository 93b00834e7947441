import { formatSecond, zoneName } from "@gustline/figures";
import { errorMessage } from "@gustline/signals";
import { Component, type ReactNode, useEffect, useRef } from "react";
import { useAbout } from "../api/queries.ts";
import { LogOut } from "../session/log-in.tsx";
import { PageLink, Tabs } from "./page-link.tsx";
import { Notice, Placeholder } from "./states.tsx";
import { chooseTheme, useTheme } from "./theme.ts";
import { TurbineFinder } from "./turbine-finder.tsx";
import { StatusMark } from "./widgets.tsx";
import { UnknownZoneNotice, ZoneNote, ZoneSwitch } from "./zone.tsx";

const PAGES = [
  { href: "/", title: "Fleet", covers: /^\/($|turbines\/)/ },
  { href: "/alerts", title: "Alerts", covers: /^\/alerts/ },
  { href: "/report", title: "Report", covers: /^\/report/ },
  { href: "/analyses", title: "Analyses", covers: /^\/analyses/ },
  { href: "/explore", title: "Explore", covers: /^\/explore/ },
  { href: "/jobs", title: "Jobs", covers: /^\/jobs/ },
  { href: "/agents", title: "Agents", covers: /^\/agents/ },
];

function ThemeButton(): ReactNode {
  const other = useTheme() === "dark" ? "light" : "dark";
  return (
    <button
      type="button"
      aria-label={`Use ${other} colours`}
      title={`Use ${other} colours`}
      onClick={() => chooseTheme(other)}
    >
      <svg viewBox="0 0 16 16" width="14" height="14" aria-hidden>
        <circle cx="8" cy="8" r="7" fill="none" stroke="currentColor" strokeWidth="1.5" />
        <path d="M8 1a7 7 0 0 1 0 14z" fill="currentColor" />
      </svg>
    </button>
  );
}

function Connection(): ReactNode {
  const { status, data, errorUpdateCount } = useAbout();
  if (status === "success" && data.problem) return <StatusMark tone="warning">Aggregator fault</StatusMark>;
  if (status === "success") return <StatusMark tone="good">Connected</StatusMark>;
  // A query that has never succeeded is pending again with each try.
  return errorUpdateCount > 0 ? (
    <StatusMark tone="warning">Not connected</StatusMark>
  ) : (
    <StatusMark tone="pending">Connecting</StatusMark>
  );
}

/** What every page has around it. */
export function Frame({ pathname, children }: { pathname: string; children: ReactNode }): ReactNode {
  const about = useAbout();
  const main = useRef<HTMLElement>(null);
  const shownPath = useRef(pathname);

  // The link that was followed may be gone, and the keyboard would then start again from the masthead.
  useEffect(() => {
    if (shownPath.current === pathname) return;
    shownPath.current = pathname;
    if (document.activeElement === document.body) main.current?.focus();
    scrollTo(0, 0);
  }, [pathname]);

  return (
    <>
      <header className="masthead">
        <button type="button" className="skip" onClick={() => main.current?.focus()}>
          Skip to the content
        </button>
        <span className="brand">
          <svg viewBox="0 0 32 32" width="22" height="22" aria-hidden>
            <rect width="32" height="32" rx="7" />
            <path d="M4 19h5l4-10 5 15 4-9h6" />
          </svg>
          Gustline
        </span>
        <Tabs label="Pages" tabs={PAGES.map((page) => ({ ...page, isCurrent: page.covers.test(pathname) }))} />
        <div className="toolbar at-end">
          <Connection />
          <TurbineFinder pathname={pathname} />
          <ZoneSwitch />
          <ThemeButton />
          <LogOut />
        </div>
        {about.error && (
          <p className="disconnected" aria-live="polite">
            <strong>
              {about.data
                ? `Last connected at ${formatSecond(about.dataUpdatedAt)} ${zoneName()}, so this page may be out of date.`
                : "Nothing can be loaded."}
            </strong>{" "}
            {about.error.message}
          </p>
        )}
        {!about.error && about.data?.problem && about.data.damageAlert === undefined && (
          <p className="disconnected" aria-live="polite">
            <strong>The aggregator cannot take new data, so this page may be out of date.</strong> {about.data.problem}
          </p>
        )}
        {about.data?.simulated && (
          <p className="simulated small" role="note">
            <strong>All data is simulated.</strong> This is the demo, and none of these turbines exists. The findings
            come in during its first minute.
          </p>
        )}
      </header>
      <main ref={main} tabIndex={-1} className={about.error ? "outdated" : undefined}>
        {about.data?.damageAlert !== undefined && (
          <Notice>
            <strong>The store is damaged.</strong> Pages may fail and downloads may break off until it is repaired.{" "}
            <PageLink href={`/alerts/${about.data.damageAlert}`}>See the alert</PageLink>
          </Notice>
        )}
        <UnknownZoneNotice />
        <PageBoundary pathname={pathname}>{children}</PageBoundary>
      </main>
      <footer className="muted small">
        <ZoneNote /> {about.data && `Gustline ${about.data.version}.`} <a href="/api/v1/openapi.json">HTTP API</a>
      </footer>
    </>
  );
}

interface BoundaryProps {
  pathname: string;
  children: ReactNode;
}
interface BoundaryState {
  pathname?: string;
  problem?: string;
}

/** Without it, one view that fails to draw would leave an empty window with no way to the others. */
class PageBoundary extends Component<BoundaryProps, BoundaryState> {
  override state: BoundaryState = {};

  static getDerivedStateFromError = (error: unknown): BoundaryState => ({ problem: errorMessage(error) });

  static getDerivedStateFromProps = ({ pathname }: BoundaryProps, state: BoundaryState): BoundaryState | null =>
    pathname === state.pathname ? null : { pathname, problem: undefined };

  override render(): ReactNode {
    if (this.state.problem === undefined) return this.props.children;
    return (
      <Placeholder title="This view cannot be drawn">
        Reload the page, since the aggregator may have been upgraded. If it fails again, report this:
        <pre>{this.state.problem}</pre>
      </Placeholder>
    );
  }
}

export function usePageTitle(title: string): void {
  useEffect(() => {
    document.title = `${title} · Gustline`;
  }, [title]);
}
