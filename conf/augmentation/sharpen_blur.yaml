defaults: [none, _self_]

sharpen_blur: 0.5
