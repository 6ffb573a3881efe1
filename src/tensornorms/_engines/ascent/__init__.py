"""Local maxima of a tensor, by ascent. These are heuristics: they prove no upper bound."""
