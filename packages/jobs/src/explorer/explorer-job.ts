// The explorer's views. They are made on request, and never stored.
import type { ApiExploration } from "@gustline/protocol/api";
import type { Job, StepContext } from "../job.ts";
import { overlayOf } from "./overlay.ts";
import type { ExplorerQuestion } from "./points.ts";
import { scatterOf } from "./scatter.ts";
import { spectrumOf } from "./spectrum.ts";

const VIEWS = { overlay: overlayOf, scatter: scatterOf, spectrum: spectrumOf };

export function explore({ store }: StepContext, question: ExplorerQuestion): Promise<ApiExploration> {
  return VIEWS[question.view](store, question);
}

export const explorerJob = { name: "explorer", steps: [explore] } as const satisfies Job;
