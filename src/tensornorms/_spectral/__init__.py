"""The spectral norm: local maxima from below; a search or a sum of squares from above."""
