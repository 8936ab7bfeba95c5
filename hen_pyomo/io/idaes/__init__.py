"""The bridge to IDAES: flowsheets in, as problems, and networks out, as flowsheets."""
