import { type ReactNode, type SubmitEvent, useEffect, useRef, useState } from "react";
import { navigate } from "wouter/use-browser-location";
import { useFarms } from "../api/queries.ts";
import { hrefOf, parseTurbinePath, turbineHref, useQueryFields } from "./addresses.ts";
import { withScope } from "./page-link.tsx";

/** Goes to another turbine, in the same view and range. The key "/" reaches it from anywhere. */
export function TurbineFinder({ pathname }: { pathname: string }): ReactNode {
  const [typed, setTyped] = useState<string>();
  const input = useRef<HTMLInputElement>(null);
  const fields = useQueryFields();
  const fleet = useFarms(typed !== undefined);

  useEffect(() => {
    function onKeyDown(event: KeyboardEvent): void {
      const isTyping = event.target instanceof Element && event.target.closest("input, select, dialog");
      if (event.key !== "/" || isTyping) return;
      event.preventDefault();
      input.current?.focus();
    }
    addEventListener("keydown", onKeyDown);
    return () => removeEventListener("keydown", onKeyDown);
  }, []);

  async function go(event: SubmitEvent): Promise<void> {
    event.preventDefault();
    const search = typed?.trim() ?? "";
    const ids = (fleet.data ?? (await fleet.refetch()).data)?.farms.flatMap(({ turbines }) => turbines) ?? [];
    const matches = ids.filter((id) => id.toLowerCase().includes(search.toLowerCase()));
    const id = matches.length === 1 ? matches[0] : matches.find((one) => one.length === search.length);
    const view = parseTurbinePath(pathname)?.view;
    const kept = view === undefined ? {} : { ...fields, page: "", farm: "" };
    // It looks in all farms, so the chosen one is let go.
    navigate(withScope(id ? turbineHref(id, view, kept) : hrefOf("/", { search }), { ...fields, farm: "" }));
    document.querySelector("main")?.focus();
  }

  return (
    <form role="search" onSubmit={(event) => void go(event)}>
      <input
        ref={input}
        list="turbine-ids"
        aria-label="Go to a turbine"
        aria-keyshortcuts="/"
        placeholder="Go to a turbine  /"
        autoComplete="off"
        value={typed ?? ""}
        onFocus={() => setTyped("")}
        onBlur={() => setTyped(undefined)}
        onChange={({ target }) => setTyped(target.value)}
      />
      <datalist id="turbine-ids">
        {typed !== undefined &&
          fleet.data?.farms.flatMap(({ turbines }) => turbines).map((id) => <option key={id} value={id} />)}
      </datalist>
    </form>
  );
}
