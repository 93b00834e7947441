import type { AnchorHTMLAttributes, ReactNode } from "react";
import { Link } from "wouter";
import type { QueryFields } from "../api/client.ts";
import { fieldsOf, hrefOf, useQueryFields } from "./addresses.ts";

/** An address that names no range or farm of its own takes this page's, so that they hold across all views. */
export function withScope(href: string, { last, from, to, farm }: Partial<QueryFields>): string {
  const [path, search = ""] = href.split("?");
  const own = fieldsOf(search);
  const range = (own.last ?? own.from) ? {} : { last, from, to };
  // A turbine that the address names may be in another farm.
  return hrefOf(path, { ...own, ...range, farm: own.farm ?? (own.turbine ? "" : farm) });
}

export function PageLink({ href, ...rest }: AnchorHTMLAttributes<HTMLAnchorElement> & { href: string }): ReactNode {
  return <Link href={withScope(href, useQueryFields())} {...rest} />;
}

interface TabsProps {
  label: string;
  tabs: readonly { href: string; title: string; isCurrent: boolean }[];
}

export function Tabs({ label, tabs }: TabsProps): ReactNode {
  return (
    <nav className="tabs" aria-label={label}>
      {tabs.map(({ href, title, isCurrent }) => (
        <PageLink key={href} href={href} aria-current={isCurrent ? "page" : undefined}>
          {title}
        </PageLink>
      ))}
    </nav>
  );
}
