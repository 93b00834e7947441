import { expect, it } from "vitest";
import { growthText, summaryText } from "./alert-kinds.ts";

it.each([
  ["It is stuck. It has been of no use for 2 hours.", "It has been of no use for 2 hours."],
  ["It has cost 4000 kWh.", "It has cost 4000 kWh."],
])("does not repeat an alert's summary in the escalation %j", (summary, text) => {
  expect(growthText({ summary: "It is stuck." }, { summary })).toBe(text);
});

it.each([
  ["wind_direction and nacelle_direction read less.", "Wind direction and nacelle direction read less."],
  ["my_own_tag has spiked.", "my_own_tag has spiked."],
  ["wind_speed has a new unit. See gustline correct.", "wind_speed has a new unit. See gustline correct."],
])("shows %s", (stored, shown) => {
  expect(summaryText(stored)).toBe(shown);
});
