"""Running methods on cases over seeds, and tabulating what was measured."""
