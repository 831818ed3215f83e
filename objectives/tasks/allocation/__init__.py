"""Share a run of measurements among sensors of unequal cost, after Thatte et al."""
