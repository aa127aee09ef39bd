_target_: sim.ImitateNeighbour
update: fermi  # or proportional, death_birth, best
total: false  # sum the payoffs over the neighbours
temperature: ${oc.select:game.suggested.temperature,1}
scale: 0.1
selection: 0.1
mutation: 0
