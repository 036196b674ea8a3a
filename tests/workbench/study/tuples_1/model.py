import random


def pair(seed, load: float = 0.5):
    return 10 * load + random.Random(seed).random(), load


def nested(seed, load: float = 0.5):
    return {"of": pair(seed, load)}


def listed(seed, load: float = 0.5):
    return list(pair(seed, load))


def keyed(seed, load: float = 0.5):
    first, second = pair(seed, load)
    return {"y": first + second, "y1": first, "y2": second}
