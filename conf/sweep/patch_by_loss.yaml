# @package _global_
# Tables 4.1 and 4.2 crossed, at a size that a laptop can run.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +experiment: equal_pixels
      patches: p32,p128,p480
      loss: ce,focal_dice
