# Crops at random places, scales and angles.
mode: random
size: 160
batch_size: 8
zoom: 1.3  # magnified or reduced by up to this factor
zoom_out: null  # the largest reduction, if it differs from `zoom`
cached_views: 0  # for a frozen foundation encoder: encode this many views of a frame, once
turn: 0.5  # the probability of a random angle
