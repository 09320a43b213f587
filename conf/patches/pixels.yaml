# Single pixels from the class-balanced sample, for the networks mlp and cnn.
mode: pixels
size: 1
batch_size: 1000
