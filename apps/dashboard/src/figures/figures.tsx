import {
  type ViewBlock,
  capitalised,
  type Chart,
  chartTheme,
  counted,
  isLongText,
  METHODS_TITLE,
  type ScoreView,
  type Subject,
  type TextTable,
  withTooltip,
} from "@gustline/figures";
import { DAY_MS, lengthOf } from "@gustline/signals";
import { type ReactNode, useEffect, useEffectEvent, useMemo, useRef } from "react";
import { navigate } from "wouter/use-browser-location";
import { useScores } from "../api/queries.ts";
import { rangeFields } from "../range/time-range.ts";
import { showFields, turbineHref, useQueryFields } from "../shell/addresses.ts";
import { PageLink } from "../shell/page-link.tsx";
import { QueryState } from "../shell/states.tsx";
import { Tile, Tiles } from "../shell/widgets.tsx";
import { useECharts, usePalette } from "./use-chart.ts";
import "./figures.css";

/** A capital would make another unit of it, or none. */
const STARTS_WITH_SYMBOL = /^(.$|(h|m\/s|kWh?|kvar|rpm)\b)/;

/** Where the rows and bars of figures lead. */
export interface FigureLinks {
  hrefOf(turbine: string): string;
  /** The turbine whose charts are on show. */
  chosen?: string;
  /** For a last column. */
  actionsOf?(subject: Subject): ReactNode;
  showCause?(id: string): void;
}

/** Put it within an element of the class "figures". */
function Figure({ block, links }: { block: ViewBlock; links?: FigureLinks }): ReactNode {
  if ("heading" in block) return <h2>{block.heading}</h2>;
  if ("text" in block) return <p className="remark">{block.text}</p>;
  if ("keyFigures" in block) {
    return (
      <Tiles>
        {block.keyFigures.map(({ title, value, note }) => (
          <Tile key={title} title={title} note={note}>
            {value}
          </Tile>
        ))}
      </Tiles>
    );
  }
  const { title, reading, width } = "table" in block ? block.table : block.chart;
  return (
    <figure className="panel" style={{ flexBasis: width === undefined ? "100%" : 0.8 * width }}>
      <figcaption>
        <h2>{title}</h2>
        <p className="reading muted">
          {reading} {"chart" in block && block.chart.sourceOf && "Click a cell for the sensor behind it."}
          {"chart" in block && block.chart.namesCauses && links?.showCause && "Click a bar for its stops."}
        </p>
      </figcaption>
      {"table" in block ? (
        <FigureTable table={block.table} links={links} />
      ) : (
        <Drawing chart={block.chart} links={links} />
      )}
    </figure>
  );
}

interface FiguresProps {
  blocks: readonly ViewBlock[];
  links?: FigureLinks;
}

/** The address says whether it is open. Its many charts are drawn only then. */
function Methods({ blocks, links }: FiguresProps): ReactNode {
  const { method, page } = useQueryFields();
  const isOpen = method !== undefined;
  return (
    <details
      className="methods"
      open={isOpen}
      onToggle={({ currentTarget: { open } }) =>
        open !== isOpen && showFields({ method: open ? "shown" : "", page }, true)
      }
    >
      <summary>{METHODS_TITLE}</summary>
      {isOpen && (
        <div className="figures">
          {blocks.map((block, i) => (
            <Figure key={i} block={block} links={links} />
          ))}
        </div>
      )}
    </details>
  );
}

export function Figures({ blocks, links }: FiguresProps): ReactNode {
  if (blocks.length === 0) return null;
  const methods = blocks.filter(({ isMethod }) => isMethod);
  return (
    <div className="figures">
      {blocks.map((block, i) => !block.isMethod && <Figure key={i} block={block} links={links} />)}
      {methods.length > 0 && <Methods blocks={methods} links={links} />}
    </div>
  );
}

function Drawing({ chart, links }: { chart: Chart; links: FigureLinks | undefined }): ReactNode {
  const { title, height, sourceOf } = chart;
  const element = useRef<HTMLDivElement>(null);
  const palette = usePalette();
  const theme = useMemo(() => chartTheme(palette), [palette]);
  const drawn = useECharts(
    element,
    useMemo(() => ({ animation: false, ...withTooltip(chart) }), [chart]),
    theme,
  );
  const onClick = useEffectEvent((point: unknown, data: unknown) => {
    const cause = (data as { cause?: string } | null)?.cause;
    if (cause) links?.showCause?.(cause);
    const source = Array.isArray(point) ? sourceOf?.(point as number[]) : undefined;
    if (source)
      navigate(turbineHref(source.turbine, "indicators", { signal: source.signal, ...rangeFields(source.range) }));
  });
  useEffect(() => void drawn.current?.on("click", ({ value, data }) => onClick(value, data)), [drawn, theme]);
  return (
    <div className="figure-drawing" style={{ minHeight: height }}>
      <div ref={element} role="img" aria-label={title} />
    </div>
  );
}

/** A longer table scrolls, so that a large farm's does not push the charts out of reach. */
const MAX_ROWS_AT_ONCE = 30;

function FigureTable({ table, links }: { table: TextTable; links: FigureLinks | undefined }): ReactNode {
  const {
    title,
    rows: [header, ...rows],
    textColumns = 1,
    endsInProse,
    endsInTotal,
  } = table;
  const subjects = links?.actionsOf && table.subjects;
  const isTotal = (row: number): boolean => endsInTotal === true && row === rows.length - 1;
  const isLong = rows.length > MAX_ROWS_AT_ONCE;
  const turbineColumn = header.indexOf("turbine");
  const classOf = (column: number): string =>
    endsInProse && column === header.length - 1 ? "prose" : column < textColumns ? "" : "number";
  return (
    <div className={`table-scroll figure-table ${isLong ? "long" : ""}`} tabIndex={0} role="group" aria-label={title}>
      <table>
        {isLong && <caption className="muted small">{counted(rows.length, "row")}. Scroll for the rest.</caption>}
        <thead>
          <tr>
            {header.map((cell, i) => (
              <th key={i} scope="col" className={classOf(i)}>
                {STARTS_WITH_SYMBOL.test(cell) ? cell : capitalised(cell)}
              </th>
            ))}
            {subjects && <td />}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, i) => (
            <tr
              key={i}
              className={isTotal(i) ? "total" : undefined}
              aria-current={(links?.chosen !== undefined && links.chosen === row[turbineColumn]) || undefined}
            >
              {row.map((cell, k) => (
                <td key={k} className={`${classOf(k)} ${isLongText(cell) ? "wraps" : ""}`}>
                  {links && k === turbineColumn && !isTotal(i) ? (
                    <PageLink href={links.hrefOf(cell)}>{cell}</PageLink>
                  ) : (
                    cell
                  )}
                </td>
              ))}
              {subjects && <td className="number">{links.actionsOf?.(subjects[i])}</td>}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

const STEPS = [
  { upToMs: 5 * DAY_MS, step: "10m" },
  { upToMs: 30 * DAY_MS, step: "1h" },
  { upToMs: 120 * DAY_MS, step: "6h" },
];

/** Put it within an element of the class "figures". */
export function ScoreFigures({ turbine, view }: { turbine: string; view: ScoreView }): ReactNode {
  const step = view.mayAverage ? (STEPS.find(({ upToMs }) => lengthOf(view.range) <= upToMs)?.step ?? "1d") : "10m";
  const query = useScores(turbine, {
    scores: view.scores.join(),
    signals: view.signals.join(),
    ...rangeFields(view.range),
    step,
  });
  return (
    <>
      <QueryState query={query} what="the scores" />
      {query.data && view.draw(query.data).map((chart, i) => <Figure key={i} block={{ chart }} />)}
    </>
  );
}
