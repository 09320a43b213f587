dice: 1.0
balance: dice
