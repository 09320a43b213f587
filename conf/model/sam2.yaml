# A light decoder on the image encoder of SAM 2.1 (Hiera-tiny), which is downloaded on first use.
defaults:
  - unet
  - _self_

network:
  _target_: meltpond.models.networks.foundation.network.FoundationNetwork
  encoder: sam2             # or dinov2
  tuning: frozen            # what the encoder learns: nothing (frozen), adapters or full
  adapter_rank: 8           # of the low-rank adapters
  widths: [32, 48, 64, 64]  # the decoder's channels, from a quarter of the resolution downwards
  dropout: 0.1              # the share of the encoder's channels that is dropped in training
