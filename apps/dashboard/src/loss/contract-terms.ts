import { METHODS, PRIORITIES } from "@gustline/loss";
import type { ApiSignal, ApiTurbine } from "@gustline/protocol/api";
import type { ContractChange, RequestedTerms } from "../api/agent-requests.ts";

const AMOUNTS = ["tolerance", "limit", "ceiling"] as const;
const TERMS = [...AMOUNTS, "share", "method", "priority"] as const;

/** Rounds away floating-point error, so that a share of 0.57 reads 57. */
export const toPercent = (share: number): number => Number((share * 100).toPrecision(12));

/** Only what has been filled in. The browser has checked the numbers, and the aggregator checks them together. */
export function termsFrom(form: FormData): RequestedTerms {
  const terms: RequestedTerms = {
    method: METHODS.find((method) => method === form.get("method")),
    priority: PRIORITIES.find((priority) => priority === form.get("priority")),
  };
  for (const name of AMOUNTS) if (form.get(name)) terms[name] = Number(form.get(name));
  if (form.get("share")) terms.share = Number((Number(form.get("share")) / 100).toPrecision(12));
  return terms;
}

/** Whether the agent confirmed the change, and has reported other terms since. It sends no word when it drops one. */
export function hasEnded(
  { state, terms, updatedAt }: ContractChange,
  { contract }: Pick<ApiSignal, "contract">,
  { heardAt }: Pick<ApiTurbine, "heardAt">,
): boolean {
  // The page may have the agent's answer before it has loaded the terms that came with it.
  if (state !== "done" || heardAt === null || Date.parse(heardAt) < Date.parse(updatedAt)) return false;
  // An exact signal has no share, limit, ceiling or method to keep.
  const names = contract.tolerance === 0 ? (["tolerance", "priority"] as const) : TERMS;
  return names.some((name) => terms[name] !== undefined && terms[name] !== contract[name]);
}

export function describeTerms(terms: RequestedTerms): string {
  const stated = Object.entries(terms).map(([name, value]) =>
    name === "share" ? `share ${toPercent(Number(value))}%` : `${name} ${value}`,
  );
  return stated.join(", ") || "return to the configuration";
}
