"""`inspect`: describe the inputs, and suggest options for them."""
