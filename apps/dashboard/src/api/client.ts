// Requests to the aggregator, and the polling by which pages keep up with it. A hidden tab does not poll.
import {
  keepPreviousData,
  useMutation,
  type UseMutationResult,
  useQuery,
  useQueryClient,
  type UseQueryResult,
} from "@tanstack/react-query";

export type QueryFields = Record<string, string>;

export function apiUrl(segments: readonly string[], query: QueryFields = {}): string {
  const search = new URLSearchParams(query).toString();
  return `/api/v1/${segments.map(encodeURIComponent).join("/")}${search && `?${search}`}`;
}

/** Fails with a message that names the cause and the remedy, and is fit to show. */
async function exchange<Body>(url: string, init: RequestInit): Promise<Body> {
  const response = await fetch(url, init).catch((cause: unknown) => {
    throw new Error("The aggregator does not answer. Check that gustline is still running.", { cause });
  });
  const body: unknown = await response.json().catch((cause: unknown) => {
    if (cause instanceof SyntaxError) return undefined;
    throw new Error("The aggregator's answer broke off, so none of it is shown. Its log says why.", { cause });
  });
  if (response.ok && body !== undefined) return body as Body;
  const explained = typeof body === "object" && body !== null && "error" in body;
  throw new Error(
    explained ? String(body.error) : `The aggregator's answer (HTTP ${response.status}) cannot be read. See its log.`,
  );
}

/** An aggregator that hangs still takes connections, so only a request with `timeoutMs` finds that out. */
export async function getJson<Body>(url: string, signal: AbortSignal, timeoutMs?: number): Promise<Body> {
  if (timeoutMs === undefined) return exchange(url, { signal });
  const limit = new AbortController();
  const timer = setTimeout(() => limit.abort(), timeoutMs);
  try {
    return await exchange(url, { signal: AbortSignal.any([signal, limit.signal]) });
  } catch (cause) {
    if (!limit.signal.aborted) throw cause;
    throw new Error("The aggregator does not answer in time. Check the network, and that gustline is not stuck.", {
      cause,
    });
  } finally {
    clearTimeout(timer);
  }
}

export function sendJson<Body>(method: "POST" | "PUT" | "DELETE", url: string, body: object): Promise<Body> {
  return exchange(url, { method, headers: { "content-type": "application/json" }, body: JSON.stringify(body) });
}

export const STATUS_REFRESH_MS = 3000;
/** A backlog can fill in a range that is long past. */
export const HISTORY_REFRESH_MS = 30_000;
const REFRESH_MS_AN_ITEM = 10;

/** A long list is asked for less often, so that a page costs the aggregator about the same in any fleet. */
export const listRefreshMs = (items = 0): number => Math.max(STATUS_REFRESH_MS, REFRESH_MS_AN_ITEM * items);

export function jsonQuery<Body>(
  url: string,
  timeoutMs?: number,
): {
  queryKey: [string];
  queryFn: (context: { signal: AbortSignal }) => Promise<Body>;
} {
  return { queryKey: [url], queryFn: ({ signal }) => getJson<Body>(url, signal, timeoutMs) };
}

export function usePolled<Body>(url: string): UseQueryResult<Body> {
  return useQuery({ ...jsonQuery<Body>(url), refetchInterval: STATUS_REFRESH_MS });
}

/** The last answer keeps its place while the next loads. `QueryState` hides it if the reader has chosen something else. */
export function useHistory<Body>(url: string, everyMs = HISTORY_REFRESH_MS): UseQueryResult<Body> {
  return useQuery({
    ...jsonQuery<Body>(url),
    refetchInterval: everyMs,
    placeholderData: keepPreviousData,
    gcTime: HISTORY_REFRESH_MS,
  });
}

/** A request whose answer is the new state of what `shownUrl` gives. */
export function useChange<Input extends object, Body>(
  shownUrl: string,
  url: string,
): UseMutationResult<Body, Error, Input> {
  const client = useQueryClient();
  return useMutation({
    mutationFn: (input) => sendJson<Body>("POST", url, input),
    onSuccess: (answer) => client.setQueryData([shownUrl], answer),
  });
}
