import { formatSecond, zoneName } from "@gustline/figures";
import type { UseQueryResult } from "@tanstack/react-query";
import type { ReactNode } from "react";

/** Stands where there is nothing to show, and says what to do. */
export function Placeholder({ title, children }: { title: string; children: ReactNode }): ReactNode {
  return (
    <section className="panel placeholder">
      <h2>{title}</h2>
      <div>{children}</div>
    </section>
  );
}

export function Notice({ children }: { children: ReactNode }): ReactNode {
  return (
    <p className="notice" role="alert">
      <span aria-hidden>▲ </span>
      {children}
    </p>
  );
}

/** Says that a query is loading or has failed. Data from before a failure may stay on show, so its time is given. */
export function QueryState({ query, what }: { query: UseQueryResult; what: string }): ReactNode {
  if (query.error) {
    return (
      <Notice>
        <strong>
          {query.data ? `Shown as of ${formatSecond(query.dataUpdatedAt)} ${zoneName()}.` : `Cannot load ${what}.`}
        </strong>{" "}
        {query.error.message}{" "}
        <button type="button" onClick={() => void query.refetch()}>
          Try again
        </button>
      </Notice>
    );
  }
  return (
    query.isPending && (
      <p className="loading muted" role="status">
        Loading {what}…
      </p>
    )
  );
}
