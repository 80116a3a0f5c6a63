"""Files to layers and back, and the fields, ids and numbers in them."""
