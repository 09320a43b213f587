defaults: [none, _self_]

noise: 0.5
