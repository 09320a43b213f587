# SegFormer's decoder (Xie et al., 2021). For its own transformer, set model.encoder=mit_b0.
defaults:
  - unet
  - _self_

architecture: segformer
