# The probability of each transform.
flip: 0.0                 # horizontal and vertical, each by itself
transpose: 0.0            # with the flips, this gives every quarter turn
rotate: 0.0               # by up to 90 degrees, with mirrored corners
crop: 0.0                 # to 0.5 to 0.8 of the side, enlarged again
elastic: 0.0
brightness_contrast: 0.0
colour: 0.0               # saturation, and each band's own gain and offset
shading: 0.0              # a smooth field, like a lens gradient or haze
sharpen_blur: 0.0         # one of sharpening, blur and motion blur
noise: 0.0
water_contrast: 0.0       # another contrast with the ice for ponds, and another for ocean

# Their greatest strengths, in deviations of the frame. One is about 38 grey levels.
brightness_limit: 1.3
contrast_limit: 0.2       # the logarithm of the gain
colour_limit: 0.06
shading_limit: 0.4
noise_limit: 0.2

transforms: []            # albumentations transforms, each a _target_, applied after those above

mode: on_the_fly          # or offline: a fixed set of augmented copies beside the originals
offline_copies: 1
