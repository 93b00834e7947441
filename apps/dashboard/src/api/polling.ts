// How the pages keep up with the aggregator. A hidden tab does not ask.
import {
  keepPreviousData,
  useMutation,
  type UseMutationResult,
  useQuery,
  useQueryClient,
  type UseQueryResult,
} from "@tanstack/react-query";
import { getJson, sendJson } from "./client.ts";

export const STATUS_REFRESH_MS = 3000;
/** A backlog can fill in a range that is long past. */
export const HISTORY_REFRESH_MS = 30_000;
const REFRESH_MS_AN_ITEM = 10;

/** A long list is asked for less often, so that a page costs the aggregator about the same in any fleet. */
export const listRefreshMs = (items: readonly unknown[] = []): number =>
  Math.max(STATUS_REFRESH_MS, REFRESH_MS_AN_ITEM * items.length);

export function answerOf<Answer>(url: string): {
  queryKey: [string];
  queryFn: (context: { signal: AbortSignal }) => Promise<Answer>;
} {
  return { queryKey: [url], queryFn: ({ signal }) => getJson<Answer>(url, signal) };
}

export function usePolled<Answer>(url: string): UseQueryResult<Answer> {
  return useQuery({ ...answerOf<Answer>(url), refetchInterval: STATUS_REFRESH_MS });
}

/** The last range stays on show while the next one loads. */
export function useHistory<Answer>(url: string, everyMs = HISTORY_REFRESH_MS): UseQueryResult<Answer> {
  return useQuery({
    ...answerOf<Answer>(url),
    refetchInterval: everyMs,
    placeholderData: keepPreviousData,
    gcTime: HISTORY_REFRESH_MS,
  });
}

/** A request whose answer is the new state of what `shownUrl` gives. */
export function useChange<Input extends object, Answer>(
  shownUrl: string,
  url: string,
): UseMutationResult<Answer, Error, Input> {
  const client = useQueryClient();
  return useMutation({
    mutationFn: (input) => sendJson<Answer>("POST", url, input),
    onSuccess: (answer) => client.setQueryData([shownUrl], answer),
  });
}
