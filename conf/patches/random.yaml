# Crops at random places, scales and angles.
mode: random  # grid, random, or pixels for the pixel networks
size: 160  # the side of a patch, a multiple of 32
batch_size: 8  # the number of patches in a batch
zoom: 1.3  # a random crop is magnified or reduced by up to this factor
zoom_out: null  # the largest reduction, if it differs from `zoom`
cached_views: 0  # for a frozen foundation encoder: encode this many views of a frame, once
turn: 0.5  # the probability that a random crop is rotated
