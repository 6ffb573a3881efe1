"""The one loop, with its budget, its interval and its ways to end. It knows no tensor.

These words have one meaning in all the solvers:

    work       modelled nanoseconds of one core, which each step charges to the budget
    gap        the width of the interval
    offer      to hand a checked bound, with its evidence, to the interval, which keeps the best
    close      to bring the interval within the tolerance; of a search, to discard all its cells
    narrowing  the share of the gap that some work removes
    interim    work that cannot close the interval, and only pays if the run is cut short
    incumbent  the best local maximum known
    core       the tensor with its modes sorted and compressed to their ranks; in a tensor train,
               the usual name for the array at one site
"""
