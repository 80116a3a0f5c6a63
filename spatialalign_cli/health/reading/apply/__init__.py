"""From a table and its layout to records, with no guessing."""
