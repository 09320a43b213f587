focal: 1.0
alpha: 0.25
gamma: 2.0
balance: none
