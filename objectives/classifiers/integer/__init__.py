"""Classifiers in integers. Each is fitted as its float version is, and then rounded."""
