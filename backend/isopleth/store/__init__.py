"""Tables, connections, migrations and copies of the database."""
