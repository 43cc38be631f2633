"""Getting a mission ready: its set-up, imports, previews and rehearsals."""
