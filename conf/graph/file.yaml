_target_: sim.GraphFile
path: ???
directed: null  # an edge list is directed; GraphML and GML say for themselves
largest_component: false
# Needed only where a file is ambiguous:
delimiter: null
header: null
skip_lines: 0
encoding: null
