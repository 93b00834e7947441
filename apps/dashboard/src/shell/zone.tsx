// The one zone in which a page shows its times. The address names it, so that a link reads the same for everyone, and
// farms of several zones stand on one clock.
import { listText, shownZone, showTimesIn, UTC, zoneName } from "@gustline/figures";
import { groupBy, TimeZone } from "@gustline/signals";
import { type ReactNode, useMemo } from "react";
import { useLocationProperty } from "wouter/use-browser-location";
import { useDeclaredFarms } from "../api/queries.ts";
import { fieldsOf, showFields } from "./addresses.ts";
import { Notice } from "./states.tsx";

const useAskedZone = (): string => useLocationProperty(() => fieldsOf(location.search).zone ?? "") || UTC.name;

/** Call it above all that shows a time. Its result is a key for them, since figures that were kept are then out of date. */
export function useZoneOfAddress(): string {
  const asked = useAskedZone();
  const zone = useMemo(() => (asked === UTC.name ? UTC : (TimeZone.named(asked) ?? UTC)), [asked]);
  showTimesIn(zone);
  return zone.name;
}

/** Absent until a farm declares a zone. */
export function ZoneSwitch(): ReactNode {
  const byZone = groupBy(useDeclaredFarms().data?.farms ?? [], ({ timeZone }) => timeZone);
  const names = [...new Set([UTC.name, ...byZone.keys(), zoneName()])];
  const labelOf = (name: string): string => {
    const farms = byZone.get(name)?.flatMap((farm) => farm.name ?? []) ?? [];
    return byZone.size > 1 && name !== UTC.name && farms.length > 0 ? `${name} (${listText(farms, 2)})` : name;
  };
  if (names.length === 1) return null;
  return (
    <select
      aria-label="Time zone"
      title="The zone in which times are shown"
      value={zoneName()}
      onChange={({ target }) =>
        showFields({ zone: target.value === UTC.name ? "" : target.value, page: fieldsOf(location.search).page })
      }
    >
      {names.map((name) => (
        <option key={name} value={name}>
          {labelOf(name)}
        </option>
      ))}
    </select>
  );
}

export function UnknownZoneNotice(): ReactNode {
  const asked = useAskedZone();
  if (asked === zoneName()) return null;
  return (
    <Notice>
      This browser knows no time zone “{asked}”, so times are in UTC. The address needs a name such as Europe/Paris.
    </Notice>
  );
}

export const ZoneNote = (): ReactNode =>
  shownZone() === UTC
    ? "All times are UTC."
    : `Times are in ${zoneName()}, unless they are marked UTC. Downloads are in UTC.`;
