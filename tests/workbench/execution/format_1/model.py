def model(seed, x):
    return 3 / x
