# AdamW with a rate that rises and then falls to zero, for a fixed number of pixels.
defaults: [constant, _self_]

epochs: 10
pixels_per_epoch: 20_480_000  # 100 steps of eight 160-pixel crops
learning_rate: 0.008
weight_decay: 0.05
schedule: one_cycle
