# What differs between cameras, skies and exposures. Scale and angle come from `patches=random`.
defaults: [none, _self_]
flip: 0.5
transpose: 0.5
brightness_contrast: 0.7
colour: 0.8
shading: 0.3
sharpen_blur: 0.15
noise: 0.2
brightness_limit: 0.2
contrast_limit: 0.15
shading_limit: 0.12
noise_limit: 0.05
