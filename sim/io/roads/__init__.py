"""Road networks with their trips and nodes, from TNTP, GMNS, other tables and graphs."""
