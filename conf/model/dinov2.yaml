# The decoder of `sam2` on DINOv2's ViT-S/14, which is downloaded on first use.
defaults:
  - sam2
  - _self_

network:
  encoder: dinov2
