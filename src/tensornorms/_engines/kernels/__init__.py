"""The compiled inner loops: local ascent, and the search of cells."""
