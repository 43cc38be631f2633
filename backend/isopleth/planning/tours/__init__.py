"""Tours of several robots through a set of places."""
