"""Read tables of counts in steps: a table, its layout, its records, and the counts. See docs/counts.md."""
