"""`align`: the whole map as one problem, or group by group."""
