"""What `--publish` does, so that no small count can be worked out. docs/disclosure.md gives the argument.

| what could give a count away               | what prevents it |
| ------------------------------------------ | ---------------- |
| Exact rates, which are sums over strata    | `rounding`       |
| A total, less the counts that are shown    | `complements`    |
| The same, with several fields of --by      | `boxes`          |
| Expected cases, which follow from totals   | `whole_area`     |
"""
