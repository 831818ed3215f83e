"""Features in integers. Each is its float version times a constant, but for rounding."""
