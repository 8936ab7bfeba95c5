"""The graphical layout search of Fraga (QTHEN)."""
