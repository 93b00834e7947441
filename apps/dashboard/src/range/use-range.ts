// The one time range of all views. It lives in the address, and links carry it on.
import { DAY_MS } from "@gustline/signals";
import { showFields, useQueryFields } from "../shell/addresses.ts";
import { choiceFields, parseChoice, type RangeChoice } from "./range-choice.ts";

const DEFAULT_CHOICE = { lastMs: 7 * DAY_MS };

export function useRangeChoice(): RangeChoice {
  const choice = parseChoice(useQueryFields());
  return typeof choice === "object" ? choice : DEFAULT_CHOICE;
}

export function chooseRange(choice: RangeChoice): void {
  showFields({ last: "", from: "", to: "", ...choiceFields(choice) });
}
