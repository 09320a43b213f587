# A ResNet18 cut to one narrowed block a stage, under a thin additive decoder.
defaults:
  - unet
  - _self_

architecture: small
encoder: resnet18
widths: [32, 64, 96, 128]  # the channels of the encoder's stages; at most 64, 128, 256, 512
decoder_widths: [16, 32, 48, 64]  # the channels of the decoder's stages, from the finest
stem: resnet  # resnet, or cells to start at a quarter of the resolution
smooth: false                     # true: average the outputs over 3 x 3 pixels, for even outlines
