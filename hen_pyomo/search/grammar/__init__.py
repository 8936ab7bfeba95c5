"""Method `grammar`: structures evolved by rewriting strings (Fraga 2009)."""
