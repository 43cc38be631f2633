"""What people see of a mission: maps, views, the live feed and replay."""
