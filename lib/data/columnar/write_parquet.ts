import type { Dataset } from "../column.ts";
import { exactValue, hasSpelledLevels } from "../table/cell_value.ts";
import type { Writing } from "../files/replace_file.ts";
import { annotationOf, ANNOTATIONS_KEY } from "./annotations.ts";
import { parquetWriteBuffer } from "./parquet_writer.ts";

const TYPES = { number: "DOUBLE", text: "STRING", boolean: "BOOLEAN", date: "TIMESTAMP" } as const;

export function writeParquet(data: Dataset): Writing {
  const columns = data.names.map((name) => [name, data.column(name, "write")] as const);
  const annotations = columns.map(([name, column]) => annotationOf(name, column));
  function* pieces(): Generator<Uint8Array> {
    const columnData = columns.map(([name, column]) => {
      const type = hasSpelledLevels(column) ? "STRING" : TYPES[column.type];
      return {
        name,
        type,
        data: Array.from({ length: data.length }, (_, row) => exactValue(column, row)),
        // A dictionary would take -0 for 0.
        encoding: type === "DOUBLE" ? "PLAIN" as const : undefined,
      };
    });
    const kvMetadata = [{ key: ANNOTATIONS_KEY, value: JSON.stringify(annotations) }];
    yield new Uint8Array(parquetWriteBuffer({ columnData, kvMetadata }));
  }
  return { pieces: pieces(), notes: [] };
}
