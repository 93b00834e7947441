import type { ApiModels, ApiScoredRows } from "@gustline/protocol/api";
import type { UseMutationResult, UseQueryResult } from "@tanstack/react-query";
import { apiUrl, type QueryFields } from "./client.ts";
import { useChange, useHistory, usePolled } from "./polling.ts";

export const useModels = (id: string): UseQueryResult<ApiModels> => usePolled(apiUrl(["turbines", id, "models"]));

export const useRollback = (id: string): UseMutationResult<ApiModels, Error, { bundle: string }> =>
  useChange(apiUrl(["turbines", id, "models"]), apiUrl(["turbines", id, "models", "rollback"]));

export const useScores = (id: string, query: QueryFields): UseQueryResult<ApiScoredRows> =>
  useHistory(apiUrl(["turbines", id, "scores"], query));
