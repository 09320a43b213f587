mode: grid
size: 32
stride: 32
batch_size: 32
