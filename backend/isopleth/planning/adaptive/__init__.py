"""The default planner: it optimises whole remaining paths for a goal, and again as readings arrive."""
