// What an operator asks of an agent. The aggregator only takes the request; the agent's answer comes later.
import type { ApiRequest } from "@gustline/protocol/api";
import type { TimeRange } from "@gustline/signals";
import { useMutation, type UseMutationResult, useQuery, useQueryClient } from "@tanstack/react-query";
import { rangeFields } from "../range/time-range.ts";
import { apiUrl, sendJson } from "./client.ts";
import { answerOf } from "./polling.ts";

export type Recall = Extract<ApiRequest, { type: "recall" }>;
export type ContractChange = Extract<ApiRequest, { type: "contract" }>;
export type ContractTerms = ContractChange["terms"];
type Asking<Input> = UseMutationResult<ApiRequest, Error, Input>;

const OPEN_REFRESH_MS = 1000;
const IDLE_REFRESH_MS = 10_000;

const requestsUrl = (id: string): string => apiUrl(["turbines", id, "requests"]);

export const isOpen = ({ state }: ApiRequest): boolean => state === "waiting" || state === "accepted";

/** Newest first. */
export function useRequests(id: string): ApiRequest[] {
  const { data } = useQuery({
    ...answerOf<{ requests: ApiRequest[] }>(requestsUrl(id)),
    refetchInterval: ({ state }) => (state.data?.requests.some(isOpen) ? OPEN_REFRESH_MS : IDLE_REFRESH_MS),
  });
  return data?.requests ?? [];
}

/** Those that include all these signals, newest first. */
export function useRecallsOf(id: string, names: readonly string[]): Recall[] {
  return useRequests(id)
    .filter((request) => request.type === "recall")
    .filter(({ signals }) => names.length > 0 && names.every((name) => signals?.includes(name) ?? true));
}

function useAsking<Input>(id: string, send: (input: Input) => Promise<ApiRequest>): Asking<Input> {
  const client = useQueryClient();
  return useMutation({ mutationFn: send, onSuccess: () => client.invalidateQueries({ queryKey: [requestsUrl(id)] }) });
}

export function useRecall(id: string, signals: readonly string[]): Asking<TimeRange> {
  return useAsking(id, (range) =>
    sendJson("POST", apiUrl(["turbines", id, "recalls"]), { ...rangeFields(range), signals }),
  );
}

export function useContractChange(id: string, signal: string): Asking<ContractTerms> {
  return useAsking(id, (terms) => sendJson("PUT", apiUrl(["turbines", id, "contracts", signal]), terms));
}
