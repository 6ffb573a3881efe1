"""Sum-of-squares bounds, for searches that are too flat. Both norms use them."""
