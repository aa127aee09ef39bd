"""A model, and the plan that is resolved from it: its traits, features, checks and variables."""
