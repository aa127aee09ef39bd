_target_: sim.ImitateNeighbour
update: fermi
total: false
temperature: ${oc.select:game.suggested.temperature,1}
scale: 0.1
selection: 0.1
mutation: 0
