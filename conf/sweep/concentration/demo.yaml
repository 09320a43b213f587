# @package _global_
# The hidden layer and the small U-net, with and without texture, on the demo's scenes.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +experiment: concentration/demo,concentration/demo_unet
      model.texture: false,true
