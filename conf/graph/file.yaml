_target_: sim.GraphFile
path: ???
directed: null  # directed, unless the file says otherwise
weights: false  # true, or the column or attribute that holds them
largest_component: false
# Needed only where a file is ambiguous:
format: null
relation: null  # of a Pajek or SIF file that has several
columns: null  # [source, target], by name or by position from 0
delimiter: null
header: null
skip_lines: 0
encoding: null
sheet: null
