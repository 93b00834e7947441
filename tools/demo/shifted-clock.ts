/** An environment in which Node's clock is this far ahead. */
export function withShiftedClock(shiftMs: number): NodeJS.ProcessEnv {
  const code = `const Real = Date;
    const now = () => Real.now() + ${shiftMs};
    globalThis.Date = new Proxy(Real, {
      construct: (_, given) => new Real(...(given.length > 0 ? given : [now()])),
      get: (_, key) => (key === "now" ? now : Real[key]),
    });`;
  const preload = `--import data:text/javascript;base64,${btoa(code)}`;
  return shiftMs === 0 ? process.env : { ...process.env, NODE_OPTIONS: preload };
}
