mode: grid
size: 128
stride: 160
batch_size: 8
