"""The search for a subgroup whose line differs from the other rows'. This is not in the paper."""
