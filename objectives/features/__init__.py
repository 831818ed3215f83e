"""Features of a frame of counts, a family a file."""
