// A wind direction at 1 Hz, sent as an agent would send it, for checking the loss figures against the samples themselves.
import { define, encodeWindow } from "@gustline/codec";
import { resolveContract } from "@gustline/loss";
import { defineSignal, seriesOf } from "@gustline/signals";
import { arrival, event } from "./arrivals.ts";

export const START_MS = Date.UTC(2025, 0, 1);
let sinceMs = START_MS;

/** Swings by so many degrees either side of the centre, with too many digits to be sent exactly. */
export const swinging = (seconds, centreDeg, swingDeg) =>
  Array.from({ length: seconds }, (_, i) => (360 + centreDeg + swingDeg * Math.sin(i / 7.3)) % 360);

export async function sendDirections(store, turbine, { windowMs = 600_000, tolerance = 5, atMs = START_MS }, values) {
  const signal = defineSignal("wind_direction", 1000);
  const definitions = define({ windowMs, signals: [signal] }, [resolveContract(signal, { tolerance })]);
  const arrivals = [
    arrival(definitions.record, definitions),
    event({ type: "inForce", sinceMs: ++sinceMs }, definitions),
  ];
  for (let first = 0; first < values.length; first += windowMs / 1000) {
    const series = [seriesOf(values.slice(first, first + windowMs / 1000))];
    arrivals.push(arrival(encodeWindow(definitions, { startMs: atMs + 1000 * first, series }), definitions));
  }
  await store.append(
    arrivals.map((one) => ({ ...one, turbine })),
    Date.now(),
  );
}
