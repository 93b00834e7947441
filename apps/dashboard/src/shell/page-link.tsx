import type { AnchorHTMLAttributes, ReactNode } from "react";
import { Link } from "wouter";
import type { QueryFields } from "../api/client.ts";
import { fieldsOf, hrefOf, useQueryFields } from "./addresses.ts";

/** An address that names no range of its own takes this page's, so that one range holds across all views. */
export function withRange(href: string, { last, from, to }: Partial<QueryFields>): string {
  const [path, search = ""] = href.split("?");
  const own = fieldsOf(search);
  return (own.last ?? own.from) ? href : hrefOf(path, { ...own, last, from, to });
}

export function PageLink({ href, ...rest }: AnchorHTMLAttributes<HTMLAnchorElement> & { href: string }): ReactNode {
  return <Link href={withRange(href, useQueryFields())} {...rest} />;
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
