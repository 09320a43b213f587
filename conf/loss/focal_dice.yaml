# The thesis's sum of the two, with balanced class weights on the dice part only.
focal: 1.0  # the weight of the focal loss
dice: 1.0  # the weight of the dice loss
alpha: 0.25  # the scale of the focal loss
gamma: 2.0  # the exponent of the focal loss
balance: dice  # the terms that get balanced class weights: none, dice or all
