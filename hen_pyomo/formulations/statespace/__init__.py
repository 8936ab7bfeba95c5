"""The state-space model of Dong, Lin and Chang (2008): networks with multi-stream mixers."""
