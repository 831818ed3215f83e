"""Classifiers small enough for a microcontroller, a classifier a file."""
