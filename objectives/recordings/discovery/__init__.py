"""Which files are recordings, and what their paths say."""
