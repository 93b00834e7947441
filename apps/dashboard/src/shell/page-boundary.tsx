import { errorMessage } from "@gustline/signals";
import { Component, type ReactNode } from "react";
import { Placeholder } from "./states.tsx";

interface Props {
  pathname: string;
  children: ReactNode;
}
interface State {
  pathname?: string;
  problem?: string;
}

/** Without it, one view that fails to draw would leave an empty window with no way to the others. */
export class PageBoundary extends Component<Props, State> {
  override state: State = {};

  static getDerivedStateFromError = (error: unknown): State => ({ problem: errorMessage(error) });

  static getDerivedStateFromProps = ({ pathname }: Props, state: State): State | null =>
    pathname === state.pathname ? null : { pathname, problem: undefined };

  override render(): ReactNode {
    if (this.state.problem === undefined) return this.props.children;
    return (
      <Placeholder title="This view cannot be drawn">
        Reload the page, since the aggregator may have been upgraded. If it fails again, report this:
        <pre>{this.state.problem}</pre>
      </Placeholder>
    );
  }
}
