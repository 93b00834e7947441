// What SQL users may rely on, as docs/reference/postgres.md describes it. Only append.
import { ALL_TIME, DAY_MS } from "@gustline/signals";
import { TABLE_SCHEMA } from "./connection.ts";

const UNPACKED = `unnest(figures[1:1], figures[2:2], figures[3:3], figures[4:4], figures[5:5], figures[6:6])
  AS figure (offset_ms, count, mean, min, max, std)`;

const millisecondsOf = (time: string): string =>
  `least(greatest(extract(epoch FROM ${time}) * 1000, 0), ${ALL_TIME.toMs})::bigint`;

/** From the stored rows that start in the range. Of windows with one start, the measured holds, and then the sampled. */
function statisticsIn(fromMs: string, toMs: string): string {
  const wanted = `signal = signals.key AND start_ms >= ${fromMs} AND start_ms < ${toMs}`;
  const packed = (rank: number, table: string): string =>
    `SELECT ${rank} AS rank, start_ms + offset_ms::bigint AS time_ms, count, mean, min, max, std
     FROM ${table}, ${UNPACKED} WHERE ${wanted}`;
  return `
    SELECT id AS turbine, name AS signal, to_timestamp(time_ms / 1000.0) AS time, nullif(count, 'NaN')::bigint AS count,
      nullif(mean, 'NaN') AS mean, nullif(min, 'NaN') AS min, nullif(max, 'NaN') AS max, nullif(std, 'NaN') AS std,
      rank > 1 AS imported
    FROM turbines JOIN signals ON turbine = turbines.key, LATERAL (
      SELECT DISTINCT ON (time_ms) * FROM (
        ${packed(1, "parts")}
        UNION ALL SELECT 2, start_ms, count, mean, min, max, std FROM history_samples WHERE ${wanted}
        UNION ALL ${packed(3, "history_days")}
      ) AS ranked ORDER BY time_ms, rank
    ) AS shown`;
}

export const VIEW_MIGRATIONS = [
  `
  CREATE SCHEMA gustline;

  CREATE VIEW gustline.turbines AS
    SELECT id AS turbine, profile::json ->> 'farm' AS farm, profile::json ->> 'type' AS type,
      (profile::json ->> 'ratedKw')::float8 AS rated_kw, to_timestamp(heard_ms / 1000.0) AS heard_at
    FROM turbines;

  CREATE VIEW gustline.latest AS
    SELECT id AS turbine, summary ->> 'signal' AS signal,
      to_timestamp((summary -> 'latest' ->> 'timeMs')::bigint / 1000.0) AS time,
      (summary -> 'latest' ->> 'value')::float8 AS value
    FROM turbines, json_array_elements(summaries::json) AS summary WHERE summary -> 'latest' IS NOT NULL;

  CREATE VIEW gustline.signals AS
    SELECT id AS turbine, name AS signal, definition::json ->> 'unit' AS unit, definition::json ->> 'kind' AS kind,
      (definition::json -> 'contract' ->> 'tolerance')::float8 AS tolerance
    FROM signals JOIN turbines ON turbine = turbines.key;

  CREATE VIEW gustline.alerts AS
    SELECT alerts.key AS id, turbines.id AS turbine, kind, nullif(component, '') AS component, severity, summary,
      to_timestamp(raised_ms / 1000.0) AS raised_at, to_timestamp(cleared_ms / 1000.0) AS cleared_at,
      is_closed = 1 AS closed, lost_energy_kwh
    FROM alerts JOIN turbines ON turbine = turbines.key;

  CREATE VIEW gustline.events AS
    SELECT id AS turbine, kind, to_timestamp(start_ms / 1000.0) AS started_at, to_timestamp(end_ms / 1000.0) AS ended_at,
      code, text, category, part
    FROM events JOIN turbines ON turbine = turbines.key;

  CREATE VIEW gustline.statistics AS ${statisticsIn("0", String(ALL_TIME.toMs))};

  -- A condition on the view's time cannot pass over partitions, and this can.
  CREATE FUNCTION gustline.statistics_between(text, text, timestamptz, timestamptz) RETURNS SETOF gustline.statistics
  LANGUAGE sql STABLE SECURITY DEFINER SET search_path = ${TABLE_SCHEMA}, pg_temp SET jit = off AS $$
    SELECT * FROM (${statisticsIn(`${millisecondsOf("$3")} - ${DAY_MS}`, millisecondsOf("$4"))}) AS found
    WHERE turbine = $1 AND signal = $2 AND time >= $3 AND time < $4 ORDER BY time
  $$;
  `,
  `
  CREATE OR REPLACE VIEW gustline.turbines AS
    SELECT id AS turbine, profile::json ->> 'farm' AS farm, profile::json ->> 'type' AS type,
      (profile::json ->> 'ratedKw')::float8 AS rated_kw, to_timestamp(heard_ms / 1000.0) AS heard_at
    FROM turbines WHERE retired_ms IS NULL;
  `,
  `
  -- An end before the start is shown as in events/events.ts.
  CREATE OR REPLACE VIEW gustline.events AS
    SELECT id AS turbine, kind, to_timestamp(start_ms / 1000.0) AS started_at,
      to_timestamp((CASE WHEN end_ms >= start_ms THEN end_ms WHEN end_ms < start_ms AND ordinal = 0 THEN start_ms END) / 1000.0)
        AS ended_at,
      code, text, category, part
    FROM events JOIN turbines ON turbine = turbines.key;
  `,
];
