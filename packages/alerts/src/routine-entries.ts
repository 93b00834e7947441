// Which entries of a controller's log are routine, and so are no alarms. When in doubt, an entry is an alarm: some makers
// file faults under "Status" or "Event", and "Pitch not OK" is not good news. "Normal" may be a priority or a class of
// stop, and a turbine has warnings at "Full Performance".

/** Patterns as for SQL's LIKE, in lower case, so that the store can count by them. */
export const ROUTINE_PATTERNS = {
  category: ["state", "info%", "hinweis%", "normal operation", "ok", "system ok%"],
  text: [
    ...["ok", "system ok", "turbine ok", "wtg ok", "fault free", "kein fehler"],
    ...["error", "errors", "fault", "faults", "alarm", "alarms"].flatMap((word) => [`no ${word}`, `no active ${word}`]),
    ...["run", "running", "ready", "production", "run-up", "start-up", "automatic start-up"],
    ...["normal operation", "mains operation", "in operation", "turbine in operation", "anlage in betrieb"],
    ...["waiting for wind", "calm%waiting for wind", "lack of wind", "lack of wind :%", "wind < start wind"],
  ],
};

const anyOf = (patterns: readonly string[]): RegExp =>
  new RegExp(`^(${patterns.join("|").replaceAll("%", ".*")})$`, "is");

const ROUTINE_CATEGORY = anyOf(ROUTINE_PATTERNS.category);
const ROUTINE_TEXT = anyOf(ROUTINE_PATTERNS.text);

/** True for a text such as "System OK", which says that nothing is wrong. */
export const isRoutineText = (text: string): boolean => ROUTINE_TEXT.test(text);

export const isRoutineEntry = ({ category, text }: { category: string; text: string }): boolean =>
  ROUTINE_CATEGORY.test(category) || isRoutineText(text);
