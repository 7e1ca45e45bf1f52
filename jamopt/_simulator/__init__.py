"""What each transmitter sends, the blocks that the station hears, and what is measured on them.

The simulation takes no formula from `_ms`, so that it can check the closed forms.
"""
