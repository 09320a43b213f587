defaults: [none, _self_]

crop: 0.5
