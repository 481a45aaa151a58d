#!/usr/bin/env node
// Each statement of the embedded engine holds one of Node's worker threads, which also unzip requests, write
// files and look up names. With the usual four, a few evaluations starve ingestion and paging. The number is
// fixed at first use, and loading an ES module is a use, so this file is CommonJS.
process.env.UV_THREADPOOL_SIZE ??= "32";
void import("./cli/main.js");
