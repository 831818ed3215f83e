"""From clocks as they were logged to evenly spaced samples."""
