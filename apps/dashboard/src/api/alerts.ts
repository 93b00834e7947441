import type { ApiAlert } from "@gustline/protocol/api";
import { keepPreviousData, type UseMutationResult, useQuery, type UseQueryResult } from "@tanstack/react-query";
import { apiUrl, type QueryFields } from "./client.ts";
import { answerOf, listRefreshMs, useChange, usePolled } from "./polling.ts";

export type Note = Pick<ApiAlert["notes"][number], "action" | "text">;

export function useAlertList(query: QueryFields): UseQueryResult<{ alerts: ApiAlert[] }> {
  return useQuery({
    ...answerOf<{ alerts: ApiAlert[] }>(apiUrl(["alerts"], query)),
    refetchInterval: ({ state }) => listRefreshMs(state.data?.alerts),
    placeholderData: keepPreviousData,
  });
}

export const useAlert = (id: string): UseQueryResult<ApiAlert> => usePolled(apiUrl(["alerts", id]));

export const useNote = (id: string): UseMutationResult<ApiAlert, Error, Note> =>
  useChange(apiUrl(["alerts", id]), apiUrl(["alerts", id, "notes"]));
