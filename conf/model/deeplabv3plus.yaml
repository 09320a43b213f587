# DeepLabV3+ (Chen et al., 2018).
defaults:
  - unet
  - _self_

architecture: deeplabv3plus
