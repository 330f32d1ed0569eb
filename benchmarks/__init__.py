"""`make bench`: each method beside its baseline. The tables are Markdown, for docs/benchmarks.md."""
