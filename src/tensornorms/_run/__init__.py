"""What both solvers share: the state of a run, preparation, and the cheap bounds."""
