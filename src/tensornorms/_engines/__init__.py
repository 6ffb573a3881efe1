"""The numerical algorithms that the methods drive. None of them knows the loop's interval.

A constant named `_WORK` is in units of work, which are modelled nanoseconds of one core.
"""
