"""Road networks, their trips and their nodes' places, from TNTP files, tables and graphs."""
