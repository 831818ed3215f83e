"""What every component must keep to, and the comparison of C with Python that checks it."""
