"""Results to tables, files and pictures."""
