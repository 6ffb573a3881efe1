"""Local maxima of a tensor, by ascent. They find, and never bound."""
