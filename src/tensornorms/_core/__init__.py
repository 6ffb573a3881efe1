"""Input, options, multilinear algebra and rounding margins, shared by everything else."""
