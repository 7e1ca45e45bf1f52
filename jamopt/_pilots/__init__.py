"""Choosing the pilots' length and who sends which, around whatever problem is being solved."""
