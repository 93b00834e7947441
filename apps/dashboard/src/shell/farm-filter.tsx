// The farm that a page is about. It lives in the address, and links carry it on.
import { byName } from "@gustline/figures";
import type { ApiFarm } from "@gustline/protocol/api";
import type { ReactNode } from "react";
import type { QueryFields } from "../api/client.ts";
import { useQueryFields } from "./addresses.ts";
import { ListFilter } from "./filters.tsx";
import { Notice } from "./states.tsx";

/** For the turbines in no farm. An address leaves out an empty field, and no farm can have this name. */
export const NO_FARM = ".";

export interface FarmScope {
  /** All of them, unless the address names one. */
  farms: ApiFarm[];
  /** For the API. */
  query: QueryFields;
  /** True if the address names a farm that is not there. */
  isUnknown: boolean;
}

export function useFarmScope(all: readonly ApiFarm[]): FarmScope {
  const { farm } = useQueryFields();
  const farms = all.filter(({ name }) => !farm || farm === (name ?? NO_FARM));
  return {
    farms,
    query: farm ? { farm: farm === NO_FARM ? "" : farm } : {},
    isUnknown: all.length > 0 && farms.length === 0,
  };
}

/** Nothing where there is no choice. A name that is unknown is listed, so that it does not pass for all farms. */
export function FarmFilter({ farms }: { farms: readonly ApiFarm[] }): ReactNode {
  const { farm } = useQueryFields();
  const names = new Set([...farms.map(({ name }) => name ?? NO_FARM), ...(farm ? [farm] : [])]);
  const options = [...names]
    .sort(byName)
    .map((name) => [name, name === NO_FARM ? "Turbines in no farm" : name] as const);
  return names.size > 1 && <ListFilter field="farm" label="Farm" options={[["", "All farms"], ...options]} />;
}

export function UnknownFarm(): ReactNode {
  const { farm } = useQueryFields();
  return (
    <Notice>
      {farm === NO_FARM ? "Every turbine is in a farm" : `There is no farm “${farm ?? ""}”`}. Choose another under Farm.
    </Notice>
  );
}
