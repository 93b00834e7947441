import type { ReactNode } from "react";
import { formatNumber } from "../text/numbers.ts";
import { showFields, useQueryFields } from "./addresses.ts";

/** How many rows come before the page that the address names. A list that has shrunk shows its last page. */
export function usePageOffset(size: number, total = Infinity): number {
  const page = Math.floor(Number(useQueryFields().page) || 1);
  return size * Math.max(0, Math.min(page, Math.ceil(total / size)) - 1);
}

export function Pager({ size, total }: { size: number; total: number }): ReactNode {
  const offset = usePageOffset(size, total);
  if (total <= size && offset === 0) return null;
  const turn = (pages: number): void => showFields({ page: String(offset / size + 1 + pages) });
  return (
    <div className="toolbar at-end">
      <span className="muted">
        {formatNumber(offset + 1)} to {formatNumber(Math.min(total, offset + size))} of {formatNumber(total)}
      </span>
      <div className="joined" role="group" aria-label="Pages of the list">
        <button type="button" disabled={offset === 0} onClick={() => turn(-1)}>
          ‹ Previous
        </button>
        <button type="button" disabled={offset + size >= total} onClick={() => turn(1)}>
          Next ›
        </button>
      </div>
    </div>
  );
}
