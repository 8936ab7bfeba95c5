"""Terminal tables, pictures and reports."""
