"""What instruments, autopilots and robots write, each turned into a table."""
