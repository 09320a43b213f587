mode: grid
size: 64
stride: 68
batch_size: 16
