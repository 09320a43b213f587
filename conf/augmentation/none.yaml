# No augmentation.
flip: 0.0  # the probability of a horizontal flip, and of a vertical one
transpose: 0.0  # the probability of a transposition
rotate: 0.0  # the probability of a rotation by up to 90 degrees, with mirrored corners
crop: 0.0  # the probability of a crop to 0.5 to 0.8 of the side, enlarged again
elastic: 0.0  # the probability of a smooth distortion
brightness_contrast: 0.0  # the probability of another brightness and contrast
colour: 0.0  # the probability of another saturation, and gain and offset for each band
shading: 0.0  # the probability of a smooth gradient, as from a lens or haze
sharpen_blur: 0.0  # the probability of sharpening, blur or motion blur
noise: 0.0  # the probability of Gaussian noise
water_contrast: 0.0       # another contrast with the ice for ponds, and another for ocean

# One standard deviation of a frame is about 38 grey levels.
brightness_limit: 1.3  # the largest offset, in standard deviations of the frame
contrast_limit: 0.2  # the largest logarithm of the gain
colour_limit: 0.06  # the largest change of a band's gain and offset
shading_limit: 0.4  # the strongest gradient, in standard deviations of the frame
noise_limit: 0.2  # the strongest noise, in standard deviations of the frame

transforms: []            # albumentations transforms, each a _target_, applied after those above

independent: false  # true: each transform has its own random draw; false: equally likely ones come together
mode: on_the_fly  # on_the_fly, or offline for a fixed set of augmented copies
offline_copies: 1  # the number of those copies of each patch
