import {
  appendUnit,
  formatApproximateDuration,
  formatInstant,
  formatNumber,
  formatTimeRange,
  listText,
  NO_VALUE,
  signalNamed,
  signalTitle,
  zoneName,
} from "@gustline/figures";
import type { ApiTrip, ApiTurbine } from "@gustline/protocol/api";
import { MINUTE_MS, parseRange, rounded, SECOND_MS } from "@gustline/signals";
import type { ReactNode } from "react";
import { StatusMark } from "../shell/widgets.tsx";

type Order = NonNullable<ApiTrip["order"]>;

const ROLES = {
  before: "Before the shutdown",
  with: "As the shutdown began",
  after: "After it began, so not its cause",
  effect: "Any stop moves it",
};

function offsetText(time: string, origin: string): string {
  const offsetMs = Date.parse(time) - Date.parse(origin);
  const sizeMs = Math.abs(offsetMs);
  const size = sizeMs < 10 * MINUTE_MS ? `${rounded(sizeMs / SECOND_MS, 2)} s` : formatApproximateDuration(sizeMs);
  return `${offsetMs === 0 ? "" : offsetMs < 0 ? "−" : "+"}${size}`;
}

const titles = (names: readonly string[]): string => listText(names.map(signalTitle), 40);

export function DepartureTable({ turbine, order }: { turbine: ApiTurbine; order: Order }): ReactNode {
  const { departures, first, shutdown, stayed, notJudged } = order;
  const normal = parseRange(order.normal);
  return (
    <section className="panel" aria-label="Order of the signals">
      <h2>Signals, as they left their bands</h2>
      <p className="reading">
        Times count from the start of the shutdown, at {formatInstant(Date.parse(shutdown.by))} {zoneName()}. A band is
        what the signal did from {formatTimeRange(normal.fromMs, normal.toMs)}, with a margin.
      </p>
      {departures.length > 0 && (
        <div className="table-scroll">
          <table>
            <thead>
              <tr>
                <th scope="col">Signal</th>
                <th scope="col">Left between</th>
                <th scope="col">Normal band</th>
                <th scope="col">First sample outside</th>
                <th scope="col">Reading</th>
              </tr>
            </thead>
            <tbody>
              {departures.map(({ signal, after, by, band, value, side, role }) => {
                const unit = signalNamed(turbine, signal)?.unit ?? "";
                return (
                  <tr key={signal}>
                    <th scope="row">{signalTitle(signal)}</th>
                    <td>
                      {offsetText(after, shutdown.by)} and {offsetText(by, shutdown.by)}
                    </td>
                    <td>{band ? appendUnit(band.map((end) => formatNumber(end, 4)).join(" to "), unit) : NO_VALUE}</td>
                    <td>
                      {appendUnit(formatNumber(value, 4), unit)}, {side}
                    </td>
                    <td>
                      {first.includes(signal) ? (
                        <StatusMark tone="warning">
                          <strong>{first.length > 1 ? "Tied for first" : "First"}.</strong> {ROLES[role]}
                        </StatusMark>
                      ) : (
                        ROLES[role]
                      )}
                    </td>
                  </tr>
                );
              })}
            </tbody>
          </table>
        </div>
      )}
      {stayed.length > 0 && <p className="muted small">Stayed in their bands: {titles(stayed)}.</p>}
      {notJudged.length > 0 && <p className="muted small">Not judged, for want of samples: {titles(notJudged)}.</p>}
    </section>
  );
}

export function AlarmTable({ trip: { alarms, order, at } }: { trip: ApiTrip }): ReactNode {
  return (
    <section className="panel" aria-label="Order of the alarms">
      <h2>The controller’s log, in order</h2>
      <p className="reading">
        {alarms.length === 0
          ? "None is stored for this time."
          : "By their logged times, whose clock may differ from the samples’. Entries with the same time have no known order."}
      </p>
      {alarms.length > 0 && (
        <div className="table-scroll">
          <table>
            <thead>
              <tr>
                <th scope="col">Start ({zoneName()})</th>
                <th scope="col">{order ? "From the shutdown" : "From the first row at rest"}</th>
                <th scope="col">Lasted</th>
                <th scope="col">Code</th>
                <th scope="col">Text</th>
              </tr>
            </thead>
            <tbody>
              {alarms.map(({ start, end, code, text, category }, index) => (
                <tr key={index}>
                  <td>{formatInstant(Date.parse(start))}</td>
                  <td>{offsetText(start, order?.shutdown.by ?? at)}</td>
                  <td>{end ? formatApproximateDuration(Date.parse(end) - Date.parse(start)) : NO_VALUE}</td>
                  <td>{code}</td>
                  <td className="words">
                    {text}
                    {category && <span className="muted"> · {category}</span>}
                  </td>
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
    </section>
  );
}
