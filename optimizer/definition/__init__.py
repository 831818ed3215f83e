"""What the user asked for, and the plan made from it."""
