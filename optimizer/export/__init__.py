"""A chosen design, refitted on all the data, in a form that runs elsewhere."""
