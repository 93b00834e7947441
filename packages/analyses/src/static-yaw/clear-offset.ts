// Apart from the analysis, so that a page can tell a clear misalignment without loading it.
import { rounded } from "@gustline/signals";
import type { StaticYaw } from "./static-yaw.ts";

const NOTICE_DEG = { offset: 4, atLeast: 2 };

/** How far off the wind the nacelle is held, by the sign of the vane's own alert, if that is clearly enough to act on. */
export function clearOffsetDeg({
  staticYawDegrees,
  staticYawInterval,
  staticYaw,
}: Omit<StaticYaw, "staticYawVerdict">): number | undefined {
  if (staticYawDegrees === null || !staticYawInterval) return undefined;
  const heldDeg = staticYaw?.meanVaneDegrees ?? 0;
  const offsetDeg = heldDeg - staticYawDegrees;
  const leastDeg = Math.max(staticYawInterval[0] - heldDeg, heldDeg - staticYawInterval[1]);
  return Math.abs(offsetDeg) >= NOTICE_DEG.offset && leastDeg >= NOTICE_DEG.atLeast ? rounded(offsetDeg, 1) : undefined;
}
