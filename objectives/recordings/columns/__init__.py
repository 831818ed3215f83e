"""What each column is, and in which unit."""
