# OSSP's method: watershed segments, their attributes, and a random forest. It ignores the
# groups loss, augmentation, patches and trainer.
defaults:
  - unet
  - _self_

architecture: forest
encoder: none
weights: none
normalisation: robust  # for thermal frames; levels for optical ones, which gives OSSP's stretch
segmentation: canny    # as OSSP was released, or sobel, as in its paper
trees: 100
