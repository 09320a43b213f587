# The U-net with an attention gate on every skip connection (Oktay et al., 2018).
defaults:
  - unet
  - _self_

architecture: attention_unet
