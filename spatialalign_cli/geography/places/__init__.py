"""The names by which a reader of a map knows its supports, and looks for them."""
