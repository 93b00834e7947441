import { formatSecond, zoneName } from "@gustline/figures";
import type { UseQueryResult } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { useLocationProperty } from "wouter/use-browser-location";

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

/**
 * Whether the query's data answers an earlier address, and so another range or filter than the labels name. A range that
 * only follows new data keeps its address.
 */
export function useIsSuperseded({ isPlaceholderData }: Pick<UseQueryResult, "isPlaceholderData">): boolean {
  const address = useLocationProperty(() => location.pathname + location.search);
  const [answered, setAnswered] = useState(isPlaceholderData ? undefined : address);
  if (!isPlaceholderData && answered !== address) setAnswered(address);
  return isPlaceholderData && answered !== address;
}

/**
 * Says that a query is loading or has failed. Data from before a failure may stay on show, so its time is given. Put it
 * before what is drawn from the query: while that is superseded, its later siblings are hidden, all but their toolbars.
 */
export function QueryState({ query, what }: { query: UseQueryResult; what: string }): ReactNode {
  const isSuperseded = useIsSuperseded(query);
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
    (query.isPending || isSuperseded) && (
      <p className={`loading muted ${isSuperseded ? "superseded" : ""}`} role="status">
        Loading {what}…
      </p>
    )
  );
}
