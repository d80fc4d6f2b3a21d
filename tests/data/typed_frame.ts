import { pl } from "./frame_packages.ts";

const IDS = ["1234567890123456789", null, "-1234567890123456788"];
const DAYS = [new Date("2024-02-29"), null, new Date("1969-12-31")];

/** A Polars frame with a null in each type of column. */
export function typedFrame(): pl.DataFrame {
  return pl.DataFrame([
    pl.Series("float", [1.5, null, -2]),
    pl.Series("count", ["1", null, "3"]).cast(pl.Int64),
    pl.Series("id", IDS).cast(pl.Int64),
    pl.Series("wideId", IDS).cast(pl.Decimal(38, 0)),
    pl.Series("price", ["1.25", null, "-0.10"]).cast(pl.Decimal(10, 2)),
    pl.Series("flag", [true, null, false]),
    pl.Series("group", ["NA", null, "b"]).cast(pl.Categorical),
    pl.Series("moment", DAYS),
    pl.Series("day", DAYS).cast(pl.Date),
  ]);
}
