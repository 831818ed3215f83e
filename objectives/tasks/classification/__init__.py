"""Name the activity once a period, from a window of each sensor."""
