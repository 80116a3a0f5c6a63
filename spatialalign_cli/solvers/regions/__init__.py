"""Max-p regionalisation, which makes the collections."""
