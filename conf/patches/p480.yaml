mode: grid
size: 480
stride: 480
batch_size: 2
