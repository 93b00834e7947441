// Wouter's own matching decodes an address in part, after which the names "a/b" and "a%2Fb" look the same.
// So addresses are read raw and decoded here, once.
import { shownZone, UTC, zoneName } from "@gustline/figures";
import { navigate, useSearch } from "wouter/use-browser-location";
import type { QueryFields } from "../api/client.ts";

/** Empty fields are left out. Every address keeps the zone in which times are shown, unless it names another. */
export function hrefOf(path: string, fields: Partial<QueryFields> = {}): string {
  const zone = fields.zone ?? (shownZone() === UTC ? "" : zoneName());
  const query = new URLSearchParams(
    Object.entries({ ...fields, zone }).flatMap(([name, value]) => (value ? [[name, value]] : [])),
  );
  // Colons, commas and slashes are legal in a query, and times, lists and zones are easier to read with them.
  const search = query.toString().replace(/%3A|%2C|%2F/g, decodeURIComponent);
  return search ? `${path}?${search}` : path;
}

export function turbineHref(id: string, view = "", fields: Partial<QueryFields> = {}): string {
  return hrefOf(`/turbines/${encodeURIComponent(id)}${view && `/${view}`}`, fields);
}

/** The trip record of the stop at this time, or of the one that began the standstill at this time. */
export const tripHref = (id: string, at: string): string => turbineHref(id, "stops", { at });

export function parseTurbinePath(pathname: string): { id: string; view: string } | undefined {
  const match = /^\/turbines\/([^/]+)\/?([^/]*)\/?$/.exec(pathname);
  try {
    return match ? { id: decodeURIComponent(match[1]), view: match[2] } : undefined;
  } catch {
    return undefined;
  }
}

export const fieldsOf = (search: string): Partial<QueryFields> => Object.fromEntries(new URLSearchParams(search));

export const useQueryFields = (): Partial<QueryFields> => fieldsOf(useSearch());

/** This page's address with some fields changed. Any other change goes back to the first page of a list. */
export const hereWith = (changes: Partial<QueryFields>): string =>
  hrefOf(location.pathname, { ...fieldsOf(location.search), page: "", ...changes });

/** `replace` is for typing, where each letter should not be a step of the browser's history. */
export function showFields(changes: Partial<QueryFields>, replace = false): void {
  const href = hereWith(changes);
  navigate(href, { replace: replace || href === location.pathname + location.search });
}
