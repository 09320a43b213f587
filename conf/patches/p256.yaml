mode: grid
size: 256
stride: 224
batch_size: 4
