"""Reading problems, and writing models and flowsheets."""
