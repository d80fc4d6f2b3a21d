import { counted } from "../../common/phrases.ts";
import { listColumns } from "./describe_table.ts";
import type { View } from "../formats/view.ts";

/** A model that cannot be fitted yet: what is set, the columns, and what to call next. */
export function describeUnfinished({ settings, columns, rows, next }: {
  settings: readonly { call: string; value: string }[];
  columns: readonly { name: string; type: string }[];
  rows: number;
  next: readonly string[];
}): View {
  return {
    title: `Unfinished model on ${counted(rows, "row")}`,
    grid: settings.length === 0 ? undefined : {
      columns: [{ header: "Set so far", left: true }, { header: "Value", left: true }],
      rows: settings.map(({ call, value }) => ({ cells: [call, value] })),
    },
    legend: [`Columns: ${listColumns(columns) || "none"}.`, "To go on, call for example:"],
    code: next,
  };
}
