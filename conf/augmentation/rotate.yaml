defaults: [none, _self_]

rotate: 0.5
