import { formatShare, formatTimeRange, zoneName } from "@gustline/figures";
import type { ApiScoredTime } from "@gustline/protocol/api";
import type { TimeRange } from "@gustline/signals";
import type { ReactNode } from "react";
import { useScoredTime } from "../api/queries.ts";
import { QueryState } from "../shell/states.tsx";
import { ShareBar } from "../shell/widgets.tsx";
import "./indicators.css";

const INDICATORS: Partial<Record<string, [title: string, looksFor: string]>> = {
  sensors: ["Sensors", "Implausible, spiking and frozen readings"],
  full_rate: [
    "Movement",
    "Pitch faults, turbulence and load cycles. Its check of the yaw error also works without samples",
  ],
  yaw_hunting: ["Yaw hunting", "A nacelle that turns to and fro without following the wind"],
  pitch_drive: ["Pitch drive", "Blades that are slow or stick, whenever their set point moves"],
  overspeed: ["Overspeed", "A rotor well above its rated speed"],
  slow_starts: ["Starts", "Slow run-ups in good wind"],
  static_yaw: ["Static yaw", "How power answers to the vane, for the calibration analysis"],
  rotor_imbalance: ["Rotor imbalance", "A growing ripple once a turn, as from ice or one blade’s pitch"],
  tower_frequency: ["Tower", "A drift of its natural frequency"],
  drive_train_frequency: ["Drive train", "A drift of its natural frequency"],
  regimes: ["Operating regimes", "Hours of less power than is usual for such wind, speed and pitch"],
  performance: ["Performance", "Low power, and stops in good wind"],
  temperatures: ["Temperatures", "Components that are warmer than load and weather explain"],
  generator: ["Generator", "Unusual combinations of its signals"],
  own_models: ["Your own models", "What they were made for"],
};

function IndicatorRow({ name, time }: { name: string; time: ApiScoredTime }): ReactNode {
  const { scoredSeconds, notScored } = time.indicators[name];
  const share = scoredSeconds / time.seconds;
  return (
    <tr>
      <th scope="row">{INDICATORS[name]?.[0] ?? name}</th>
      <td className="muted wide-only">{INDICATORS[name]?.[1]}</td>
      <td className="number">
        <ShareBar share={share} />
        <span className="share">{formatShare(share)}</span>
      </td>
      <td>
        <ul>
          {notScored.map(({ reason, seconds }) => (
            <li key={reason}>
              {seconds < time.seconds && <strong>{formatShare(seconds / time.seconds)} </strong>}
              {reason}
            </li>
          ))}
        </ul>
      </td>
    </tr>
  );
}

/** How much of the range each indicator judged, and why not the rest. */
export function ScoredTime({ id, range }: { id: string; range: TimeRange }): ReactNode {
  const query = useScoredTime(id, range);
  const time = query.isPlaceholderData ? undefined : query.data;
  return (
    <section className="panel table-scroll scored-time" aria-busy={!time && !query.error}>
      <div>
        <h2>What was scored</h2>
        <p className="muted">
          The share of {formatTimeRange(range.fromMs, range.toMs)} {zoneName()} that each indicator judged. In the rest
          it may have missed a fault, so silence there does not mean health.
        </p>
      </div>
      <QueryState query={query} what="what was scored" />
      {time && time.seconds > 0 && (
        <table aria-label="Indicators">
          <thead>
            <tr>
              <th scope="col">Indicator</th>
              <th scope="col" className="wide-only">
                Looks for
              </th>
              <th scope="col" className="number">
                Scored
              </th>
              <th scope="col">Why not the rest</th>
            </tr>
          </thead>
          <tbody>
            {Object.keys(time.indicators)
              .sort(
                (a, b) => Number(time.indicators[b].scoredSeconds > 0) - Number(time.indicators[a].scoredSeconds > 0),
              )
              .map((name) => (
                <IndicatorRow key={name} name={name} time={time} />
              ))}
          </tbody>
        </table>
      )}
    </section>
  );
}
