# OSSP's method: watershed segments, their attributes, and a random forest. It ignores the
# groups loss, augmentation, patches and trainer.
defaults:
  - unet
  - _self_

architecture: forest
encoder: none
weights: none
normalisation: robust  # for thermal frames; levels for optical ones, which gives OSSP's stretch
segmentation: canny  # the edges for the segments: canny, as in OSSP, or sobel, as in its paper
trees: 100  # the number of trees
