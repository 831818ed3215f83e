"""From files or arrays to one Dataset, and from there to samples, windows and splits."""
