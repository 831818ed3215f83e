"""A cheap detector of transitions runs all the time, and wakes the classifier."""
