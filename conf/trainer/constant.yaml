# The thesis's training: Adam at a constant rate.
epochs: 100  # the number of epochs of each fold
pixels_per_epoch: null  # by default, an epoch is one pass over the grid of patches
learning_rate: 0.001  # the learning rate, or its peak
encoder_rate: 1.0       # the encoder's learning rate, as a share of the decoder's
weight_decay: 0.0  # AdamW's weight decay; biases and norms have none
patience: null          # stop when this many epochs have brought no lower training loss
schedule: constant      # the course of the learning rate: constant or one_cycle
gradient_clip_val: null # the largest norm of the gradient
accumulate_grad_batches: 1  # the number of batches in one update of the weights
synthetic_share: 0.0  # the share of patches from synthetic loose ice and open water
ridged_share: 0.0       # of the patches, from synthetic ridged ice without ponds
inverted_weight: 0.0    # above 0, the weight in the loss of a head that detects inverted frames

device: auto  # auto, cuda, cuda:N, mps or cpu
devices: 1  # the number of devices that share each batch
precision: auto  # auto, 32-true, bf16-mixed or 16-mixed
feature_cache: null     # a folder in which a frozen encoder's features outlast the run
threads: null  # the number of CPU threads; by default, all
workers: null  # the processes that make batches; by default the spare cores for a GPU, and 0 for a CPU
