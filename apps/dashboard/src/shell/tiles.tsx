import type { ReactNode } from "react";

/** A row of key figures. */
export function Tiles({ children }: { children: ReactNode }): ReactNode {
  return <dl className="tiles">{children}</dl>;
}

export function Tile({ title, note, children }: { title: string; note: ReactNode; children: ReactNode }): ReactNode {
  return (
    <div className="panel">
      <dt className="muted small">{title}</dt>
      <dd className="value">{children}</dd>
      <dd className="muted small">{note}</dd>
    </div>
  );
}
