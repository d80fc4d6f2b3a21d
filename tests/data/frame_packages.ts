export * as arrow from "npm:apache-arrow@21.2.0";
export * as aq from "npm:arquero@8.0.3";
// Later releases list a platform package that was never published, which Deno will not resolve.
export { default as pl } from "npm:nodejs-polars@0.25.2";
