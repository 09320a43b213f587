# Crops at random places, scales and angles.
mode: random
size: 160
batch_size: 8
zoom: 1.3  # magnified or reduced by up to this factor
turn: 0.5  # the probability of a random angle
