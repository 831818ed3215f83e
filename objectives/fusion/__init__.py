"""Rules that join the outputs of several classifiers (Stäger 2006, B.3), a rule a file."""
