# Your own images/ and masks/, with an optional manifest.csv. Set data.path.
name: null
