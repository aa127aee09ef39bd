# Any game p = A x. Payoffs in the hundreds suit the rules' default scale of 1/400.
_target_: sim.MatrixGame
A: [[0, -100, 300], [200, 0, -100], [-100, 200, 0]]  # a stable, lopsided rock-paper-scissors
x0: null  # uniform
