import type { ReactNode } from "react";
import { apiUrl, type QueryFields } from "../api/client.ts";

const FORMATS = { csv: "CSV", parquet: "Parquet" };
/** Turbine and signal names may hold what a file system reads as a path, or what disguises an ending. */
const UNFIT_FOR_FILES = /^\.|[/\\<>:"|?*\p{C}]/gu;

interface DownloadLinksProps {
  turbine: string;
  list: "samples" | "statistics" | "events";
  query: QueryFields;
  /** Without its ending. */
  fileName: string;
}

export function DownloadLinks({ turbine, list, query, fileName }: DownloadLinksProps): ReactNode {
  return (
    <div className="joined" role="group" aria-label={`Download the ${list}`}>
      {Object.entries(FORMATS).map(([format, label]) => (
        <a
          key={format}
          className="button"
          aria-label={`Download ${label}`}
          href={apiUrl(["turbines", turbine, list], { ...query, format })}
          download={`${fileName.replace(UNFIT_FOR_FILES, "_")}.${format}`}
        >
          ↓ {label}
        </a>
      ))}
    </div>
  );
}
