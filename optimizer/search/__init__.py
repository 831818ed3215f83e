"""Choose which designs to evaluate next."""
