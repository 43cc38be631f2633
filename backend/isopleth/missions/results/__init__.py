"""What is taken away: exports, the report and the archive."""
