"""The two-stage strategy of Dong, Lin and Chang (2008) for the state-space model."""
