"""Runs slow work outside the web process. A job's row is the record; an engine only prompts a worker to claim it."""
