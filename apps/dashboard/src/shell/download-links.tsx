import type { ReactNode } from "react";
import { apiUrl, type QueryFields } from "../api/client.ts";

const FORMATS = { csv: "CSV", parquet: "Parquet" };
/** Turbine and signal names may hold what a file system reads as a path, or what disguises an ending. */
const UNFIT_FOR_FILES = /^\.|[/\\<>:"|?*\p{C}]/gu;

interface FileLinksProps {
  what: string;
  /** Of the route. */
  path: readonly string[];
  query: QueryFields;
  /** Without its ending. */
  fileName: string;
}

export function FileLinks({ what, path, query, fileName }: FileLinksProps): ReactNode {
  return (
    <div className="joined" role="group" aria-label={`Download the ${what}`}>
      {Object.entries(FORMATS).map(([format, label]) => (
        <a
          key={format}
          className="button"
          aria-label={`Download ${label}`}
          href={apiUrl(path, { ...query, format })}
          download={`${fileName.replace(UNFIT_FOR_FILES, "_")}.${format}`}
        >
          ↓ {label}
        </a>
      ))}
    </div>
  );
}

interface DownloadLinksProps extends Pick<FileLinksProps, "query" | "fileName"> {
  turbine: string;
  list: "samples" | "statistics" | "events";
}

export function DownloadLinks({ turbine, list, ...file }: DownloadLinksProps): ReactNode {
  return <FileLinks what={list} path={["turbines", turbine, list]} {...file} />;
}
