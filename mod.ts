export { LeaveoutError } from "./lib/leaveout_error.ts";
export { Table } from "./lib/table.ts";
export type { Row, Value } from "./lib/data/column.ts";
export type { DataSource } from "./lib/data/to_dataset.ts";
export type { ReadOptions } from "./lib/data/read_options.ts";
export type { Note } from "./lib/note.ts";
export { readData } from "./lib/read_data.ts";
