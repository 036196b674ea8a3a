import random


def queue(seed, load: float = 0.5):
    return 1 / (1 - load) + random.Random(seed).gauss(0, load)
