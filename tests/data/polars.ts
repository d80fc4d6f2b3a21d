// Later releases list a platform package that was never published, which Deno will not resolve.
export { default as pl } from "npm:nodejs-polars@0.25.2";
