"""What each command does with a `Problem`, as one call."""
