"""The nuclear norm: a decomposition from above, and a dual tensor from below."""
