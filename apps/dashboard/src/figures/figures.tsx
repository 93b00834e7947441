import type { Block } from "@gustline/figures";
import type { ReactNode } from "react";
import { Drawing } from "./drawing.tsx";
import { FigureTable, type TurbineLinks } from "./figure-table.tsx";
import "./figures.css";

/** Put it within an element of the class "figures". */
export function Figure({ block, links }: { block: Block; links?: TurbineLinks }): ReactNode {
  if ("heading" in block) return <h2>{block.heading}</h2>;
  if ("text" in block) return <p className="remark">{block.text}</p>;
  const { title, reading, width } = "table" in block ? block.table : block.chart;
  return (
    <figure className="panel" style={{ flexBasis: width === undefined ? "100%" : 0.8 * width }}>
      <figcaption>
        <h2>{title}</h2>
        <p className="reading muted">
          {reading} {"chart" in block && block.chart.sourceOf && "Click a cell for the indicators behind it."}
        </p>
      </figcaption>
      {"table" in block ? <FigureTable table={block.table} links={links} /> : <Drawing chart={block.chart} />}
    </figure>
  );
}

export function Figures({ blocks, links }: { blocks: readonly Block[]; links?: TurbineLinks }): ReactNode {
  if (blocks.length === 0) return null;
  return (
    <div className="figures">
      {blocks.map((block, i) => (
        <Figure key={i} block={block} links={links} />
      ))}
    </div>
  );
}
