"""From overrides and YAML to a checked grid of models."""
