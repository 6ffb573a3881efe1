"""Reducing a tensor to the core that methods work on, and turning their findings into bounds."""
