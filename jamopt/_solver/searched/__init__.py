"""The game for any receiver but MS: a search on measured rates, which proves nothing."""
