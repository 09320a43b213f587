# What differs between flights and cameras. Scale and angle come from `patches=random`.
defaults: [none, _self_]

flip: 0.5
transpose: 0.5
brightness_contrast: 0.8
shading: 0.5
sharpen_blur: 0.15
noise: 0.4
brightness_limit: 0.4
contrast_limit: 0.35
