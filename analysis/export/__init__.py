"""Write a sweep for programs that cannot read its store: a long CSV, NetCDF or a MAT file."""
