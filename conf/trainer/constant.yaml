# The thesis's training: Adam at a constant rate.
epochs: 100
pixels_per_epoch: null  # by default, an epoch is one pass over the grid of patches
learning_rate: 0.001
encoder_rate: 1.0       # the encoder's learning rate, as a share of the decoder's
weight_decay: 0.0
patience: null          # stop when this many epochs have brought no lower training loss
schedule: constant      # the course of the learning rate: constant or one_cycle
gradient_clip_val: null # the largest norm of the gradient
accumulate_grad_batches: 1  # the number of batches in one update of the weights
synthetic_share: 0.0    # of the patches, from synthetic loose ice and open water
ridged_share: 0.0       # of the patches, from synthetic ridged ice without ponds
inverted_weight: 0.0    # above 0, the weight in the loss of a head that detects inverted frames

device: auto            # cuda, cuda:N, mps or cpu
devices: 1              # several share each batch
precision: auto         # 32-true, bf16-mixed or 16-mixed
feature_cache: null     # a folder in which a frozen encoder's features outlast the run
threads: null           # CPU threads; by default, all
