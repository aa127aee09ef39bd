"""The functions that users call: `simulate`, `Simulation` and the studies."""
