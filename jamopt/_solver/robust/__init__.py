"""The one receiver that is best against a whole set of attacks."""
