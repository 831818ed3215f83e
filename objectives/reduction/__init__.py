"""Fewer columns for the classifier: select some, or project them all. Both are fitted."""
