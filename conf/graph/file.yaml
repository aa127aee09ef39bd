_target_: sim.GraphFile
path: ???
directed: null
weights: false
largest_component: false
# Needed only where a file is ambiguous:
format: null
relation: null
columns: null
delimiter: null
header: null
skip_lines: 0
encoding: null
sheet: null
