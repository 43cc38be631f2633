"""Gets changes to the browsers that watch a mission."""
