import { useMutation, type UseMutationResult, type UseQueryResult } from "@tanstack/react-query";
import { apiUrl, sendJson } from "./client.ts";
import { usePolled } from "./polling.ts";

export interface Session {
  /** Null where no log-in is needed. */
  name: string | null;
  /** Null until logged in. */
  role: "viewer" | "operator" | null;
}

const SESSION_URL = apiUrl(["session"]);

export const useSession = (): UseQueryResult<Session> => usePolled(SESSION_URL);

/** Only for leaving out controls. The aggregator is what refuses. */
export function useIsViewer(): boolean {
  return useSession().data?.role === "viewer";
}

/** Logs in, or out when given nothing. The page then loads anew, so that no one sees the last user's data. */
export function useSessionChange(): UseMutationResult<Session, Error, object | undefined> {
  return useMutation({
    mutationFn: (login) => sendJson<Session>(login ? "POST" : "DELETE", SESSION_URL, login ?? {}),
    onSuccess: () => location.reload(),
  });
}
