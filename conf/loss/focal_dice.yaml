# The thesis's sum of the two, with balanced class weights on the dice part only.
focal: 1.0
dice: 1.0
alpha: 0.25
gamma: 2.0
balance: dice  # or none, or all
