"""Monte Carlo: one set of paths for the whole θ × u × time cube."""
