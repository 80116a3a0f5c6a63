"""Turn tables of cases and populations, in whatever form, into counts by group, stratum and unit."""
