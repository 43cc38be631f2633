"""Reading and writing users' files. Readers take bytes, never a path, so a file cannot point at another."""
