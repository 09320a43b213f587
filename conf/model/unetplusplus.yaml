# UNet++ (Zhou et al., 2018), the network of the follow-up study.
defaults:
  - unet
  - _self_

architecture: unetplusplus
