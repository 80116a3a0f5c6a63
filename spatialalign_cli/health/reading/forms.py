"""Decide which form a table of populations or of cases has, and read it so."""

from ...core.problem import Objects
from ...errors import InputError, few
from ...files.fields import AGE, CASES, POPULATION, Role, candidates, choose, find, named
from .columns import Column, usual_columns
from .long import read_long
from .records import NO_AGES, Records, Table
from .wide import read_wide

# The same fields as elsewhere, without the advice that is meant for `align`.
PEOPLE = POPULATION._replace(noun="population count")
CASE_COUNT = Role(
    "count of cases",
    "--cases-field",
    CASES.usual + "|n|obs(erved)?|number|freq(uency)?|(n|num|numberof|total|observed)(cases|deaths)|(case|death)count",
)


def read_populations(table: Table, with_cases: bool) -> Records:
    """Read the populations and, unless the cases are in another table, any cases beside them."""
    layer, reading = table.layer, table.reading
    if reading.strata:
        return read_wide(
            table, [Column(each.name, None, each.population_field, each.cases_field) for each in reading.strata]
        )
    if reading.expected_field:
        population = reading.population_field or next(iter(candidates(layer, PEOPLE)), None)
        return read_wide(table, [Column(NO_AGES, None, population, _cases_field(table) if with_cases else None)])
    if (age_field := _age_field(table, is_only_table=with_cases)) is not None:
        population = choose([layer], PEOPLE, reading.population_field)[1]
        return read_long(table, table.ids(), age_field, population, _cases_field(table) if with_cases else None)
    columns = usual_columns(layer, table.notes, needs_sex=table.needs_sex)
    if columns and (reading.population_field or (reading.cases_field and with_cases)):
        raise InputError(
            f"{layer.origin}: --cases-field and --population-field are for a long table, with --age-field. "
            "Name the fields of a wide one with -s."
        )
    if not columns and not (reading.population_field or candidates(layer, PEOPLE)):
        raise InputError(
            f"{layer.origin}: no fields such as pop_0_39 and cases_0_39, and no age field. "
            f"The fields are: {few(layer.fields, 40)}.\n"
            "Name each stratum with -s NAME:POPULATION_FIELD[:CASES_FIELD], a long table's with --age-field, "
            "or expected cases with --expected-field."
        )
    if not columns:
        table.notes.warn(f"{layer.origin}: no ages were found, so nothing is adjusted for age.")
        columns = [Column(NO_AGES, None, choose([layer], PEOPLE, reading.population_field)[1], _cases_field(table))]
    return read_wide(
        table, columns if with_cases else [each._replace(cases=None) for each in columns if each.population]
    )


def read_cases(table: Table, ids: Objects, has_ages: bool) -> Records:
    """Read a table of cases alone: counts in columns by age, counts in rows, or one row per case."""
    layer, reading = table.layer, table.reading
    age_field = (reading.age_field and find(layer, reading.age_field)) or None
    if age_field is None and has_ages and not reading.cases_field:
        columns = (
            []
            if candidates(layer, AGE)
            else usual_columns(layer, table.notes, needs_sex=table.needs_sex, holds_cases=True)
        )
        if columns:
            return read_wide(table, columns, ids)
    if age_field is None and has_ages:
        age_field = choose([layer], AGE, None)[1]
    return read_long(table, ids, age_field, None, _count_field(table))


def _age_field(table: Table, is_only_table: bool) -> str | None:
    """A wide table may have a field called "age" too, but only a long one repeats its ids."""
    layer, wanted = table.layer, table.reading.age_field
    if wanted and (is_only_table or find(layer, wanted)):
        return named([layer], wanted)[1]
    usual = candidates(layer, AGE)
    is_one_band = len(usual) == 1 and layer.table[usual[0]].nunique() == 1 and bool(candidates(layer, PEOPLE))
    is_long = bool(usual) and (is_one_band or layer.table[table.id_field].duplicated().any())
    return choose([layer], AGE, None)[1] if is_long else None


def _cases_field(table: Table) -> str | None:
    role = CASES if candidates(table.layer, CASES) else CASE_COUNT._replace(usual="obs(erved)?")
    has_one = table.reading.cases_field or candidates(table.layer, role)
    return choose([table.layer], role, table.reading.cases_field)[1] if has_one else None


def _count_field(table: Table) -> str | None:
    """Give None for one row per case. A field that numbers the rows is no count, whatever it is called."""
    layer = table.layer
    if table.reading.cases_field:
        return named([layer], table.reading.cases_field)[1]
    usual = [name for name in candidates(layer, CASE_COUNT) if not table.numbers_rows(name)]
    if len(usual) > 1:
        raise InputError(f"{layer.origin}: the count of cases could be in {few(usual)}. Choose with --cases-field.")
    return next(iter(usual), None)
