"""Turn cells into stored runs, on local workers or a cluster."""
