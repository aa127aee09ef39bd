"""The command line: config, parts, jobs, store and analysis stages. Not a Python API."""
