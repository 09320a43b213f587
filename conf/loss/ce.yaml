# Categorical cross-entropy. `balance: all` weights its classes by the training fold's counts.
cross_entropy: 1.0  # the weight of cross-entropy
balance: none
