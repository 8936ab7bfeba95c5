"""Stream tables as engineers keep them: from cells, through blocks and rows, to a `Problem`."""
