# @package _global_
# Six architectures on the same folds, for 500 steps each.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +experiment: equal_steps
      model: unet,attention_unet,unetplusplus,deeplabv3plus,segformer,sam2
