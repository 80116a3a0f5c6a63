"""Every command's `--help`: its common options first, and the rest under headings."""

from typing import Any

import click

# An option has one heading, on every command that takes it.
HEADINGS = {
    "Supports": (
        "min-population min-cases min-expected min-group-expected min-sum max-population supports similar single "
        "within small-areas exclude shape-budget bands"
    ),
    "Collections": "collections collection support-field partition-field populations cost",
    "Rates": "standard per years by smooth interval confidence suppress-under publish",
    "Names and drawing": "places name-field title source note breaks classes dpi",
    "Cases and populations": (
        "counts cases stratum cases-field expected-field where max-lost suppressed-as interpolate-years recode "
        "crosswalk-in"
    ),
    "Ages, dates and points": "age-field ages age-unit-field birth-field date-field x-field y-field points-crs",
    "Files and fields": "units units-layer layer id-field population-field uncovered encoding decimal",
    "Neighbours": "contiguity islands tolerance weights",
    "Search": "method time-limit effort seed jobs resume scheduler",
    "Output and the terminal": "output report crosswalk overwrite json quiet config help",
}
HEADING_OF = {f"--{name}": heading for heading, names in HEADINGS.items() for name in names.split()}
COMMON = "Common options"


def long_name(option: click.Parameter) -> str:
    return next(name for name in option.opts if name.startswith("--"))


class HeadedCommand(click.Command):
    def __init__(self, *arguments: Any, common: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.common = [f"--{name}" for name in common.split()]

    def get_short_help_str(self, limit: int = 45) -> str:
        """The list of commands wraps a long line, rather than cutting it short."""
        return " ".join((self.help or "").split("\n\n")[0].split())

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        records = {long_name(each): record for each in options if (record := each.get_help_record(ctx))}
        sections = {COMMON: [records.pop(name) for name in self.common]}
        for name, heading in HEADING_OF.items():
            if name in records:
                sections.setdefault(heading, []).append(records.pop(name))
        for heading, rows in (sections | {"Other options": list(records.values())}).items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)
