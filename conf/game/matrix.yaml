# Any game p = A x. Payoffs in the hundreds suit the rules' default scale of 1/400.
_target_: sim.MatrixGame
A: [[0, -100, 200], [200, 0, -100], [-100, 200, 0]]  # rock-paper-scissors where wins outweigh losses
x0: null  # uniform
