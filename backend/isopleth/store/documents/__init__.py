"""The shapes of what is kept in JSON columns. A later release must still read what an earlier one wrote."""
