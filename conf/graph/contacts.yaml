_target_: sim.Contacts
path: ???
time_per_tick: null  # the shortest gap between two times
directed: null  # two-way
weights: false  # true, or the column or attribute that holds them
largest_component: false
# Needed only where a file is ambiguous:
format: null
relation: null
columns: null  # [time, source, target] and perhaps the end, by name or by position from 0
delimiter: null
header: null
skip_lines: 0
encoding: null
sheet: null
duration: null  # whether the fourth column is one
dates: null  # day_first, month_first, year_first or numbers
ordered: null  # whether a step back in time starts a new day or year
year: null  # of the first row, where the stamps have none
