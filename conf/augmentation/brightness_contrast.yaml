defaults: [none, _self_]

brightness_contrast: 0.5
