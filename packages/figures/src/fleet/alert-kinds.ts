import { capitalised } from "@gustline/indicators";
import { catalogueEntry } from "@gustline/signals";
import { withShownTimes } from "../text/times.ts";

/** A stored sentence about an alert, with its times in the zone and the catalogue's signals in words. */
export function summaryText(summary: string): string {
  const text = withShownTimes(summary);
  // A name may have to be typed into the command that it suggests.
  if (text.includes("gustline ")) return text;
  return text.replaceAll(/\b[a-z]+(?:_[a-z\d]+)+\b/g, (name, offset: number) => {
    if (!catalogueEntry(name)) return name;
    const words = name.replaceAll("_", " ");
    return offset === 0 ? capitalised(words) : words;
  });
}

/** An escalation may begin with its alert's summary, so that it can be sent by itself. Beside that, only the rest is shown. */
export function growthText(alert: { summary: string }, { summary }: { summary: string }): string {
  return summary.startsWith(`${alert.summary} `) ? summary.slice(alert.summary.length + 1) : summary;
}

const ON_THE_AGENT = "This is about the agent, not the turbine. Run gustline status on its machine.";

/** The built-in kinds. An embedded indicator or a user's model may raise others. */
export const KINDS = new Map<string, { title: string; advice: string }>(
  Object.entries({
    health: {
      title: "Running warm",
      advice:
        "Compare it with the component’s other sensors, then check lubrication and cooling. After a repair, close it as repaired, so that its normal temperatures are learnt anew.",
    },
    underperformance: {
      title: "Underperformance",
      advice:
        "Look for a power limit in the controller’s alarms, then for ice, pitch or yaw faults. An anemometer that reads high looks the same, so check the analysis Wind sensors.",
    },
    standstill: {
      title: "Standstill",
      advice: "The controller’s alarms at that time should say why it stopped. Planned work raises this too.",
    },
    ageing: {
      title: "Losing output over time",
      advice:
        "Look at the blades for erosion and dirt. An anemometer that drifts looks the same, so check the analysis Wind sensors.",
    },
    connection: {
      title: "Connection lost",
      advice:
        "Check that the agent’s machine and the controller are on, and the network between them and here. A running agent keeps its data until its link returns.",
    },
    sensor: {
      title: "Sensor fault",
      advice: "Check the sensor and its wiring. Until it recovers, the indicators that need it are not scored.",
    },
    yaw: { title: "Yaw misalignment", advice: "Check the wind vane’s offset, and that the yaw drive moves." },
    pitch: { title: "Pitch fault", advice: "Check each blade’s pitch drive, its encoder and its zero position." },
    yaw_hunting: {
      title: "Yaw hunting",
      advice: "Check that the yaw brakes hold, and then the vane and the controller’s dead band and averaging time.",
    },
    overspeed: {
      title: "Overspeed",
      advice:
        "Look in the controller’s alarms for a grid loss or a converter trip, and check how fast the blades pitch.",
    },
    slow_start: {
      title: "Slow starts",
      advice:
        "Check that the brake releases and the blades turn in, and whether the converter needs several tries to connect.",
    },
    imbalance: {
      title: "Rotor imbalance",
      advice:
        "Look at the blades for ice and damage, and check each one’s zero position. A new speed sensor can look the same.",
    },
    tower: {
      title: "Tower frequency",
      advice: "Check the foundation and the flange bolts. Ice or new equipment in the nacelle lowers it too.",
    },
    drive_train: {
      title: "Drive-train frequency",
      advice: "Check the coupling and the gearbox’s mounts, and whether the controller’s damper was changed.",
    },
    clock: { title: "Agent’s clock", advice: ON_THE_AGENT },
    disk: { title: "Agent’s disk", advice: ON_THE_AGENT },
    storage: { title: "Storage", advice: ON_THE_AGENT },
    budget: { title: "Byte budget", advice: "The Loss and bytes view shows which tolerances were widened." },
    identity: { title: "Two agents", advice: "Two agents send as this turbine. Stop one, or give it another name." },
    correction: {
      title: "Stored data",
      advice: "This is about the stored data, not the turbine. gustline correct --help lists the corrections.",
    },
    models: { title: "Agent’s models", advice: ON_THE_AGENT },
  }),
);

const SENSOR_CHANGE = {
  title: "Sensor has changed",
  advice:
    "Ask whether it was serviced or replaced at that time. The analysis Wind sensors shows the change. The analyses allow for it, but the turbine’s controller and its agent do not.",
};

/** Such an alert is no turbine's. */
export const isOfStore = ({ evidence }: { evidence: object }): boolean =>
  "problem" in evidence && evidence.problem === "damaged_store";

const DAMAGED_STORE = {
  title: "Damaged store",
  advice:
    "Check the disk, and repair the store soon: agents can send again only what they still keep, by default the last 7 days.",
};

const MISDATED = {
  title: "Misdated data",
  advice:
    "Check the time service of the agent’s machine and of this one. Once the clock is right, delete the data or close this alert.",
};

export function kindOf({ kind, evidence = {} }: { kind: string; evidence?: object }): ReturnType<typeof KINDS.get> {
  if (isOfStore({ evidence })) return DAMAGED_STORE;
  if (kind === "clock" && "misdated" in evidence) return MISDATED;
  const isChange = kind === "sensor" && "analysis" in evidence && evidence.analysis === "calibration";
  return isChange ? SENSOR_CHANGE : KINDS.get(kind);
}

export function alertTitle(alert: { kind: string; component: string | null; evidence?: object }): string {
  const { kind, component, evidence = {} } = alert;
  const title = kindOf(alert)?.title ?? capitalised(kind.replaceAll("_", " "));
  if (!component) return title;
  const part = component.replaceAll("_", " ");
  // A phase that has left its siblings may be the cooler one.
  if (kind === "health" && "excessC" in evidence && Number(evidence.excessC) < 0)
    return `${capitalised(part)} temperatures apart`;
  return kind === "health" ? `${capitalised(part)} ${title.toLowerCase()}` : `${title}, ${part}`;
}
