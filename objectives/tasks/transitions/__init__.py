"""Find the instants at which the activity changes, after Boyd, Sundaram and Shrivastava."""
