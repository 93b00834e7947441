import type { FleetOverview, PagedReport, Paging } from "@gustline/figures";
import type { ApiAgentStatus } from "@gustline/protocol/agent-status";
import type {
  ApiAlert,
  ApiChart,
  ApiEventPage,
  ApiFarm,
  ApiJobs,
  ApiLoss,
  ApiModels,
  ApiScoredRows,
  ApiScoredTime,
  ApiTurbine,
} from "@gustline/protocol/api";
import type { TimeRange } from "@gustline/signals";
import {
  keepPreviousData,
  useMutation,
  type UseMutationResult,
  useQuery,
  useQueryClient,
  type UseQueryResult,
} from "@tanstack/react-query";
import { rangeFields } from "../range/time-range.ts";
import {
  apiUrl,
  getJson,
  HISTORY_REFRESH_MS,
  jsonQuery,
  listRefreshMs,
  type QueryFields,
  sendJson,
  STATUS_REFRESH_MS,
  useChange,
  useHistory,
  usePolled,
} from "./client.ts";

export type ApiAlertList = { alerts: ApiAlert[]; total?: number; incomplete?: string };

const ANALYSIS_REFRESH_MS = 60_000;
/** Longer than the aggregator waits for a store that hangs. The masthead's "Connected" rests on it. */
const HEARTBEAT_TIMEOUT_MS = 5000;

interface About {
  version: string;
  simulated: boolean;
  brokerUrl: string;
  topicPrefix: string;
  problem?: string;
  damageAlert?: number;
}

export function useAbout(): UseQueryResult<About> {
  // As often as the data, because a demo may take over the port of a real aggregator under an open page.
  return useQuery({ ...jsonQuery<About>(apiUrl(["about"]), HEARTBEAT_TIMEOUT_MS), refetchInterval: STATUS_REFRESH_MS });
}

export function useFarms(enabled = true): UseQueryResult<{ farms: ApiFarm[] }> {
  return useQuery({
    ...jsonQuery<{ farms: ApiFarm[] }>(apiUrl(["farms"])),
    enabled,
    refetchInterval: ({ state }) => listRefreshMs(state.data?.farms.flatMap(({ turbines }) => turbines).length),
  });
}

/** For what is declared of them, which seldom changes. */
export function useDeclaredFarms(): UseQueryResult<{ farms: ApiFarm[] }> {
  return useQuery({ ...jsonQuery<{ farms: ApiFarm[] }>(apiUrl(["farms"])), refetchInterval: ANALYSIS_REFRESH_MS });
}

export function useOverview(query: QueryFields, enabled: boolean): UseQueryResult<FleetOverview> {
  return useQuery({
    ...jsonQuery<FleetOverview>(apiUrl(["overview"], query)),
    enabled,
    refetchInterval: ({ state }) => listRefreshMs(state.data?.totals.turbines),
    placeholderData: keepPreviousData,
  });
}

function hasOtherUnits(earlier: ApiTurbine | undefined, { signals }: ApiTurbine): boolean {
  const units = new Map(earlier?.signals.map(({ name, unit }) => [name, unit]));
  return signals.some(({ name, unit }) => (units.get(name) ?? unit) !== unit);
}

/** Charts and tables take their units from this. When one changes they load anew, so that old numbers do not get it. */
export function useTurbine(id: string): UseQueryResult<ApiTurbine> {
  const client = useQueryClient();
  const url = apiUrl(["turbines", id]);
  return useQuery({
    queryKey: [url],
    async queryFn({ signal }) {
      const turbine = await getJson<ApiTurbine>(url, signal);
      if (hasOtherUnits(client.getQueryData([url]), turbine))
        void client.resetQueries({ predicate: ({ queryKey }) => String(queryKey[0]).startsWith(`${url}/`) });
      return turbine;
    },
    refetchInterval: STATUS_REFRESH_MS,
  });
}

export const useAgentStatus = (id: string): UseQueryResult<ApiAgentStatus> =>
  usePolled(apiUrl(["turbines", id, "agent"]));

/** By signal, and all at once, so that charts above each other always show the same range. A new `revision` loads it again. */
export function useCharts(
  id: string,
  signals: readonly string[],
  range: TimeRange,
  revision = "",
): UseQueryResult<[signal: string, chart: ApiChart][]> {
  const urls = signals.map((signal) => apiUrl(["turbines", id, "chart"], { signal, ...rangeFields(range) }));
  return useQuery({
    queryKey: [urls, revision],
    queryFn: ({ signal }) =>
      Promise.all(urls.map(async (url, i): Promise<[string, ApiChart]> => [signals[i], await getJson(url, signal)])),
    refetchInterval: HISTORY_REFRESH_MS,
    placeholderData: keepPreviousData,
    gcTime: HISTORY_REFRESH_MS,
  });
}

export const useEventPage = (id: string, query: QueryFields): UseQueryResult<ApiEventPage> =>
  useHistory(apiUrl(["turbines", id, "events", "latest"], query), STATUS_REFRESH_MS);

export const useLoss = (id: string, range: TimeRange): UseQueryResult<ApiLoss> =>
  useHistory(apiUrl(["turbines", id, "loss"], rangeFields(range)));

export interface AnalysisResponse {
  computedAt: string | null;
  result?: unknown;
  from?: string;
  to?: string;
  finding?: string;
  hasNewerData?: boolean;
  paging?: Paging;
}

/** `scope` is the farm and the range. One with a range is work for the aggregator, so it is not polled. */
export function useAnalysis(
  name: string,
  scope: QueryFields,
  part: QueryFields,
  enabled: boolean,
): UseQueryResult<AnalysisResponse> {
  const subject = apiUrl(["analyses", name], scope);
  const isStored = !("from" in scope);
  return useQuery<AnalysisResponse>({
    ...jsonQuery<AnalysisResponse>(apiUrl(["analyses", name], { ...scope, ...part })),
    queryKey: [subject, part],
    enabled,
    // Another page of the same result may stand in while one loads, but never another range or farm.
    placeholderData: (earlier, query) => (query?.queryKey[0] === subject ? earlier : undefined),
    refetchInterval: ({ state }) => isStored && (state.data?.computedAt ? ANALYSIS_REFRESH_MS : STATUS_REFRESH_MS),
    refetchOnWindowFocus: isStored,
  });
}

export const useJobs = (query: QueryFields = {}): UseQueryResult<ApiJobs> => usePolled(apiUrl(["jobs"], query));

/** It takes seconds to make, so it is not polled. */
export const useReport = (query: QueryFields, enabled = true): UseQueryResult<PagedReport> =>
  useQuery({
    ...jsonQuery<PagedReport>(apiUrl(["report"], { page: "1", ...query })),
    enabled,
    placeholderData: keepPreviousData,
    refetchOnWindowFocus: false,
  });

/** Makes one, or undoes the one with this number. */
export function useRecategorisation(turbine: string): UseMutationResult<unknown, Error, object | number> {
  const client = useQueryClient();
  const path = ["turbines", turbine, "recategorisations"];
  return useMutation({
    mutationFn: (change) =>
      typeof change === "number"
        ? sendJson("DELETE", apiUrl([...path, String(change)]), {})
        : sendJson("POST", apiUrl(path), change),
    onSuccess: () =>
      void client.invalidateQueries({
        predicate: ({ queryKey }) => String(queryKey[0]).startsWith(apiUrl(["report"])),
      }),
  });
}

export type Note = Pick<ApiAlert["notes"][number], "action" | "text" | "outcome" | "until">;

export function useAlertList(query: QueryFields, enabled = true): UseQueryResult<ApiAlertList> {
  return useQuery({
    ...jsonQuery<ApiAlertList>(apiUrl(["alerts"], { maxEpisodes: "40", ...query })),
    enabled,
    refetchInterval: ({ state }) => listRefreshMs(state.data?.total ?? state.data?.alerts.length),
    placeholderData: keepPreviousData,
  });
}

/** The newest few, and how many there are. Nothing is asked for without kinds. */
export function useAlertsOfKinds(query: QueryFields, kinds: readonly string[] = []): UseQueryResult<ApiAlertList> {
  const few = { kind: kinds.join(), limit: "100000", maxBytes: "30000", maxEpisodes: "2" };
  return useQuery({
    ...jsonQuery<ApiAlertList>(apiUrl(["alerts"], { ...few, ...query })),
    enabled: kinds.length > 0,
    refetchInterval: ({ state }) => listRefreshMs(state.data?.total),
  });
}

const alertUrl = (...path: string[]): string => apiUrl(["alerts", ...path], { maxEpisodes: "200" });

export const useAlert = (id: string): UseQueryResult<ApiAlert> => usePolled(alertUrl(id));

export const useNote = (id: string): UseMutationResult<ApiAlert, Error, Note> =>
  useChange(alertUrl(id), alertUrl(id, "notes"));

export const useModels = (id: string): UseQueryResult<ApiModels> => usePolled(apiUrl(["turbines", id, "models"]));

export const useModelChange = (
  id: string,
  action: "rollback" | "train" | "resume",
): UseMutationResult<ApiModels, Error, { bundle?: string }> =>
  useChange(apiUrl(["turbines", id, "models"]), apiUrl(["turbines", id, "models", action]));

/** A year takes the aggregator a second, and scores come hourly. */
const SCORED_TIME_REFRESH_MS = 120_000;

export const useScoredTime = (id: string, range: TimeRange): UseQueryResult<ApiScoredTime> =>
  useHistory(apiUrl(["turbines", id, "scored-time"], rangeFields(range)), SCORED_TIME_REFRESH_MS);

export const useScores = (id: string, query: QueryFields): UseQueryResult<ApiScoredRows> =>
  useHistory(apiUrl(["turbines", id, "scores"], query));

export interface LoginSession {
  /** Null where no log-in is needed. */
  name: string | null;
  /** Null until logged in. */
  role: "viewer" | "operator" | null;
}

const SESSION_URL = apiUrl(["session"]);

export const useSession = (): UseQueryResult<LoginSession> =>
  useQuery({ ...jsonQuery<LoginSession>(SESSION_URL, HEARTBEAT_TIMEOUT_MS), refetchInterval: STATUS_REFRESH_MS });

/** Only for leaving out controls. The aggregator is what refuses. */
export function useIsViewer(): boolean {
  return useSession().data?.role === "viewer";
}

/** Logs in, or out when given nothing. The page then loads anew, so that no one sees the last user's data. */
export function useSessionChange(): UseMutationResult<LoginSession, Error, object | undefined> {
  return useMutation({
    mutationFn: (login) => sendJson<LoginSession>(login ? "POST" : "DELETE", SESSION_URL, login ?? {}),
    onSuccess: () => location.reload(),
  });
}
