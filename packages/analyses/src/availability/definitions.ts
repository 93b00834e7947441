// A definition of availability says of each category whether it is available, unavailable or left out.
import { DAY_MS, HOUR_MS, sumOf } from "@gustline/signals";
import type { ResultNumber } from "../study.ts";
import { type Category, CATEGORY_TITLES, isGenerating, type Subcategory, SUBCATEGORY_TITLES } from "./categories.ts";

/** A category, a part of one, or one code of the log. The narrowest that a definition names decides. */
export type Term = Category | Subcategory | `code ${string}`;

export interface Definition {
  name: string;
  /** Only needed for an exception, since what no list names is available. Time without data never is. */
  available?: Term[];
  unavailable: Term[];
  excluded?: Term[];
  /** So much of an unavailable category is left out, in proportion to the range's length. */
  allowedHoursPerYear?: Partial<Record<Category, number>>;
  /** The shares that a contract promises. */
  guarantee?: { time?: number; production?: number };
}

/** The owner's view: all that keeps the turbine from using the wind. */
export const OPERATIONAL: Definition = {
  name: "Operational",
  available: ["calm"],
  unavailable: [
    "partialPerformance",
    "technicalStandby",
    "outOfEnvironmentalSpecification",
    "requestedShutdown",
    "outOfElectricalSpecification",
    "scheduledMaintenance",
    "plannedCorrectiveAction",
    "forcedOutage",
    "suspended",
    "forceMajeure",
  ],
};

/** The maker's view: only what the turbine itself fails to do. */
export const TECHNICAL: Definition = {
  name: "Technical",
  available: ["curtailment", "icing"],
  unavailable: ["partialPerformance", "plannedCorrectiveAction", "forcedOutage"],
  excluded: ["scheduledMaintenance", "suspended", "forceMajeure"],
};

/** Time of one kind, with its energy as far as that is known. */
export interface Account {
  category: Category;
  subcategory?: Subcategory;
  code: string;
  hours: number;
  energyKwh: number;
  lostKwh: number;
  /** The hours whose loss is not known. */
  uncostedHours: number;
}

/** The sums behind an availability. Those of several turbines can be added. */
export interface AvailabilitySums {
  availableHours: number;
  unavailableHours: number;
  excludedHours: number;
  /** Produced in the time that is not left out. */
  energyKwh: number;
  /** In the unavailable categories. */
  lostEnergyKwh: number;
  /** The unavailable hours whose loss is not known. */
  uncostedHours: number;
}

export interface Availability extends AvailabilitySums, Pick<Definition, "name" | "guarantee"> {
  time: ResultNumber;
  production: ResultNumber;
  /** In words. */
  definition: string;
}

const HOURS_PER_YEAR = (365.25 * DAY_MS) / HOUR_MS;
const MAX_UNCOSTED_SHARE = 0.02;
const STANDINGS = ["available", "unavailable", "excluded"] as const;

function standingOf(definition: Definition, { category, subcategory, code }: Account): (typeof STANDINGS)[number] {
  if (category === "informationUnavailable")
    return definition.unavailable.includes(category) ? "unavailable" : "excluded";
  for (const term of [`code ${code}` as const, subcategory, category]) {
    const standing = term && STANDINGS.find((one) => definition[one]?.includes(term));
    if (standing) return standing;
  }
  return "available";
}

const TITLES: Partial<Record<string, string>> = { ...CATEGORY_TITLES, ...SUBCATEGORY_TITLES };
const termsText = (terms: readonly string[]): string =>
  terms.map((term) => TITLES[term]?.toLowerCase() ?? term).join(", ");

export function describeDefinition(definition: Definition): string {
  const { available = [], unavailable, excluded = [], allowedHoursPerYear = {} } = definition;
  const leftOut = new Set<Term>(excluded);
  if (!unavailable.includes("informationUnavailable")) leftOut.add("informationUnavailable");
  const allowances = Object.entries(allowedHoursPerYear).map(
    ([category, hours]) => `${hours} h a year of ${termsText([category])}`,
  );
  const notCounted = [...leftOut, ...allowances];
  const stops: Term[] = unavailable.filter((term) => term !== "partialPerformance" && term !== "curtailment");
  const running = unavailable.filter((term) => !stops.includes(term));
  return [
    stops.length > 0 && `Unavailable: ${termsText(stops)}.`,
    running.length > 0 && `By production, it also counts what is lost while running: ${termsText(running)}.`,
    notCounted.length > 0 && `Left out: ${termsText(notCounted)}.`,
    `Available: all else${available.length > 0 ? `, including ${termsText(available)}` : ""}.`,
  ]
    .filter(Boolean)
    .join(" ");
}

export function sumsUnder(definition: Definition, accounts: readonly Account[]): AvailabilitySums {
  const standing = (name: string): Account[] => accounts.filter((one) => standingOf(definition, one) === name);
  const hoursOf = (some: readonly Account[]): number => sumOf(some.map(({ hours }) => hours));
  const available = standing("available");
  const unavailable = standing("unavailable");
  const sums = {
    availableHours: hoursOf(available),
    unavailableHours: 0,
    excludedHours: hoursOf(standing("excluded")),
    energyKwh: sumOf([...available, ...unavailable].map(({ energyKwh }) => energyKwh)),
    lostEnergyKwh: 0,
    uncostedHours: 0,
  };
  const years = hoursOf(accounts) / HOURS_PER_YEAR;
  for (const { category, hours, lostKwh, uncostedHours } of unavailable) {
    const allowedHours = (definition.allowedHoursPerYear?.[category] ?? 0) * years;
    const usedHours = hoursOf(unavailable.filter((one) => one.category === category));
    const counted = Math.max(0, 1 - allowedHours / usedHours);
    // A turbine that generates is available by time, however little it gives.
    if (isGenerating(category)) sums.availableHours += hours;
    else {
      sums.unavailableHours += counted * hours;
      sums.excludedHours += (1 - counted) * hours;
      sums.uncostedHours += counted * uncostedHours;
    }
    sums.lostEnergyKwh += counted * lostKwh;
  }
  return sums;
}

const shareOf = (good: number, bad: number): ResultNumber => (good + bad > 0 ? good / (good + bad) : null);

/** By production it is unknown if most of the downtime has no known loss, unless that is too little time to flatter the turbine much. */
export function sharesOf(sums: AvailabilitySums): Pick<Availability, "time" | "production"> {
  const isCosted = sums.uncostedHours <= Math.max(sums.unavailableHours / 2, MAX_UNCOSTED_SHARE * sums.availableHours);
  return {
    time: shareOf(sums.availableHours, sums.unavailableHours),
    production: isCosted ? shareOf(Math.max(0, sums.energyKwh), sums.lostEnergyKwh) : null,
  };
}
