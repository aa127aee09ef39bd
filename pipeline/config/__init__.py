"""Turn overrides and YAML into a checked grid of models."""
