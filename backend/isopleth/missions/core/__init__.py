"""What every other room stands on: a mission's description, ground, states and orders."""
