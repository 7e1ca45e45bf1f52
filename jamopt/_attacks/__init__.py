"""What the jammer may do, and what given matrices keep against it."""
