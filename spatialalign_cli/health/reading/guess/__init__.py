"""From a table to its layout: the only step that takes names and values as hints."""
