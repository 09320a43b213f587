# Images/ and Masks/ with ice charts, as the Kaggle set unzips. Set data.path.
name: null
classes: 15
