"""Lattices, transforms, root finding and exact sums: arithmetic that knows no insurance."""
