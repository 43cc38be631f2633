"""Running a fleet: reports in, plans and commands out, and what needs attention."""
