"""Sums of squares that are pinned at a known maximiser, and so end in a few steps."""
