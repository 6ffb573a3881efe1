"""The compiled inner loops: local ascent, and the search of cells.

Until `verify` has checked it, a bound from a compiled search rests on the tests made here.
"""
