"""A decoder of .gust files, written from docs/design/format.md. Usage: gust_decoder.py FILE

Prints JSON: the windows, and the ways that the file took at each branch of the format. Floats are printed in
the shortest form that reads back to the same bits, -0.0 included. It trusts a record whose checksum is right.
"""
import json
import struct
import sys
import zlib
from decimal import ROUND_HALF_UP, Context, Decimal
from math import copysign, floor, inf, pi, sqrt
from types import SimpleNamespace

MODES = {
    "firstJump": [1.19, 1.59, 1.53, 1.13, 2, 0.88, 1.49, 0.8, 1, 1.9],
    "jumpStep": [1.7, 1.32, 1.97, 1.78, 2, 1.77, 1.95, 1.6, 2, 2],
    "toLevel": [0.12, 0.12, 0.18, 0.28, 0.29, 0.25, 1.3, 0.76, 1, 0.04],
    "toTrend": [0.024, 0.0022, 0.0028, 0.0062, 0.033, 0.0073, 0.0046, 0.53, 0, 0],
    "toSwing": [0.47, 0.81, 0.72, 0.41, 0.64, 0.24, -0.48, 0.15, 0, 0],
    "trendKept": [0.25, 0.34, 0.16, 0.41, 0.38, 0.88, 0.78, 1, 0, 0],
    "swingKept": [0.17, 0.69, 0.83, 0.77, 0.97, 0.41, 0.48, 0.58, 0, 0],
    "leastOdds": [0.00051, 0.0012, 0.018, 0.012, 0.016, 0.0086, 0.0053, 0.014, 0.003, 0.01],
    "slowStart": [0.086, 0.14, 0.2, 0.058, 0.82, 0.0027, 0.053, 0.17, 0.02, 0.5],
    "slowRate": [0.009, 0.01, 0.027, 0.013, 0.051, 0.0049, 0.03, 0.33, 0.02, 0.03],
    "slowWeight": [0.65, 0.9, 0.99, 0.66, 1, 0.38, 1.1, 1, 0.3, 1.6],
    "fastRate": [0.96, 0.28, 0.42, 0.89, 0.088, 1, 0.96, 0.27, 0.7, 0.5],
    "fastWeight": [0.47, 0.22, 0.23, 0.47, 0.33, 1.1, 0.0059, 0.13, 0.8, 0],
    "largerLevels": [-13, -7, -10, -13, -3, -13, -12, 4, 0, -6],
    "sameWayNext": [92, 9, 76, 95, 52, 86, 97, 86, 85, 50],
    "sameWayLater": [36, 45, 42, 37, 40, 27, 58, 29, 50, 50],
}
MEAN_PERIODS = [50, 100, 200, 500] + [1000 * s for s in (1, 2, 5, 10, 30, 60, 150, 300, 600)]

branches = {}


def took(name, outcome):
    """Notes which way a branch went, and passes the outcome on."""
    branches.setdefault(name, set()).add(outcome)
    return outcome


def nearest(x):
    return floor(x + 0.5)


def shift(x, e):
    return float(x) * 10**e if e >= 0 else float(x) / 10**-e


def float32(x):
    return struct.unpack(">f", struct.pack(">f", x))[0]


def float64(high, low):
    return struct.unpack(">d", struct.pack(">II", high, low))[0]


def product(a, b):
    return float(Context(prec=12, rounding=ROUND_HALF_UP).plus(Decimal(a * b)))


def total(numbers):
    """Python's own sum compensates for rounding from 3.12 on."""
    result = 0.0
    for number in numbers:
        result += number
    return result


class Bytes:
    def __init__(self, data):
        self.data, self.at = data, 0

    def take(self, n):
        self.at += n
        if self.at > len(self.data):
            raise ValueError("cut short")
        return self.data[self.at - n : self.at]

    def byte(self):
        return self.take(1)[0]

    def varint(self):
        byte = self.byte()
        return byte if byte < 128 else byte - 128 + 128 * self.varint()

    def block(self):
        return self.take(self.varint())

    def number(self):
        f = self.byte()
        if took("number as float64", f == 255):
            return struct.unpack(">d", self.take(8))[0]
        return shift(self.varint(), -(f // 2)) * (-1 if f % 2 else 1)


class RangeCoder:
    def __init__(self, body):
        self.range, self.code, self.rest = 2**32, int.from_bytes(body[:4].ljust(4, b"\0"), "big"), iter(body[4:])

    def refill(self):
        while self.range < 2**24:
            self.range, self.code = self.range * 256, self.code * 256 + next(self.rest, 0)

    def bit(self, chance):
        one = self.range * chance // 65536
        zero = self.range - one
        result = self.code >= zero
        self.code, self.range = (self.code - zero, one) if result else (self.code, zero)
        self.refill()
        return result

    def uniform(self, n):
        self.range //= n
        result, self.code = divmod(self.code, self.range)
        self.refill()
        return result

    def flag(self, percent):
        return self.bit(percent * 65536 // 100)

    def plain(self, k):
        result = 0
        while k > 0:
            width = min(k, 12)
            result, k = result * 2**width + self.uniform(2**width), k - width
        return result

    def sized(self, length):
        return 2 ** (length - 1) + self.plain(length - 1) if length else 0

    def count(self):
        length = 0
        while length <= 53 and self.flag(67 if length else 50):
            length += 1
        return self.sized(length)

    def near(self, centre, w):
        below, band = self.flag(50), 0
        while band < 5 and self.flag([60, 45, 35, 35, 50][band]):
            band += 1
        if took("near: far band", band == 5):
            band += self.count()
        d = band * w + self.uniform(w)
        return centre - 1 - d if below else centre + d

    def level(self, usual):
        if took("level: zero", self.flag(4)):
            return 0
        sign = -1 if took("level: negative", self.flag(15)) else 1
        return sign * self.sized(self.near(usual, 1))

    def learned(self, chance=32768):
        """A new learned flag. Call it to read it."""
        weight = 2

        def read():
            nonlocal chance, weight
            result = self.bit(chance)
            chance += (65536 - chance) // weight if result else -(chance // weight)
            weight = min(128, weight + 1)
            return result

        return read


def quality_runs(r, slots):
    returns_flag, last, same_length = r.learned(), r.learned(), r.learned()
    runs, qualities = [], []
    while len(qualities) < slots:
        returns = len(runs) >= 2 and took("runs: returns", returns_flag())
        code = took("quality", runs[-2][0] if returns else r.uniform(16))
        if last():
            length = slots - len(qualities)
        elif returns and took("runs: same length", same_length()):
            length = runs[-2][1]
        else:
            length = 1 + r.count()
        runs.append((code, length))
        qualities += [code] * length
    return qualities


def series(r, first, n):
    if took("series: one value", n == 1) or took("series: all equal", r.flag(20)):
        return [first] * n
    predictor, average, v = took("predictor", r.uniform(3)), float(first), [first]
    zeros = negative = usual = 0
    f = [r.learned() for _ in range(32)]
    for i in range(1, n):
        guess = nearest(average) if predictor == 2 else 2 * v[-1] - v[-2] if predictor == 1 and i >= 2 else v[-1]
        zero = f[zeros]()
        zeros = (2 * zeros + zero) % 8
        if not zero:
            negative = f[8 + negative]()
            if usual == 0:
                length = 1 + r.count()
                usual = 8 * length
            else:
                length, step = (usual + 4) // 8, 0
                if took("series: longer", f[10]()):
                    length += 1
                    while length < 53 and f[11 + min(step, 4)]():
                        length, step = length + 1, step + 1
                else:
                    while length > 1 and f[16 + min(step, 4)]():
                        length, step = length - 1, step + 1
                took("series: over 4 steps", step > 4)
                usual += (8 * length - usual + 2) // 4
            guess += -r.sized(length) if negative else r.sized(length)
        v.append(guess)
        average += (guess - average) / 4
    return v


def stepped(r, n):
    first, m = r.level(9), series(r, 0, n)
    step = 1 + r.count() if any(m) else 1
    took("stepped: step over 1", step > 1)
    return [first + step * one for one in m]


def form_value(form, k, d):
    if form == 0:
        return shift(k, -d)
    if form == 1:
        return float32(shift(k, -d))
    if form == 2:
        return k * shift(1, -d)
    x = struct.unpack(">f", struct.pack(">I", 2**31 - 1 - k if took("float32: negative", k < 0) else k))[0]
    if form == 3:
        return x
    decimals = (shift(nearest(shift(abs(x), j)), -j) for j in range(23))
    short = next((one for one in decimals if float32(one) == abs(x)), None)
    return x if took("form 4: no decimal", short is None) else copysign(short, x)


def exact_list(r, n):
    form = took("form", 1 + r.uniform(5) if r.flag(50) else 0)
    if form == 5:
        return [float64(high, low) for high, low in zip(stepped(r, n), stepped(r, n))]
    d = r.count() if form <= 2 else 0
    values, position = [form_value(form, k, d) for k in stepped(r, n)], -1
    while took("exception", r.flag(5)) if position < 0 else took("further exception", r.flag(80)):
        position += 1 + r.count()
        values[position] = float64(r.plain(32), r.plain(32))
    return values


def exact_values(r, n):
    if not took("palette", r.flag(20)):
        return exact_list(r, n)
    palette = exact_list(r, r.count())
    return [palette[place] for place in stepped(r, n)]


def odds_level(x):
    return struct.unpack(">I", struct.pack(">f", x))[0] // 2**21 - 412


def chance(level):
    odds = 2.0 ** (level // 4 - 24) * (1.125 + level % 4 / 4)
    result = floor(65536 * odds / (1 + odds))
    took("chance: held", "low" if result < 4 else "high" if result > 65472 else "no")
    return min(65472, max(4, result))


def jump_size(r, level, larger_levels):
    b = min(30, 1 + (level - 104) // 4) if took("jump: plain bits", level >= 104) else 0
    m = level - 4 * b if b else level + larger_levels
    high = 0
    while high < 10 and r.bit(chance(m if high < 2 else max(92, m - high))):
        high += 1
    if took("jump: counted", high == 10):
        high += r.count()
    return 1 + high * 2**b + r.plain(b)


def inverse(x):
    n, q = len(x), []
    for j in range(n):
        a, cosine = pi * j / (2 * n), 1.0
        for m in range(12, 0, -1):
            cosine = 1 - cosine * a * a / (2 * m * (2 * m - 1))
        q.append(cosine)
    q.append(0.0)

    def c(j):
        j = min(j, 4 * n - j)
        return -q[2 * n - j] if j > n else q[j]

    a = [x[0] / sqrt(n)]
    a += [(x[k] * (q[k] - q[n - k]) + x[n - k] * (q[k] + q[n - k])) / sqrt(2 * n) for k in range(1, n)]
    size = 1
    while size < n:
        f = took("transform: factor", next(f for f in (5, 3, 2) if n // size % f == 0))
        m, b = n // size // f, []
        for k in range(size * f):
            own = k % size * f * m
            mirror, sums = (n - own) % n, a[own : own + m]
            for r in range(1, f):
                t = 4 * (r * k * m % n)
                cosine, sine = c(t), c(abs(t - n))
                for j in range(m):
                    sums[j] += cosine * a[own + r * m + j] + sine * a[mirror + r * m + j]
            b += sums
        a, size = b, size * f
    return [a[n - 1 - i // 2] if i % 2 else a[i // 2] for i in range(n)]


def coefficients(r, n, spectrum):
    s = [r.near(57, 3)]
    for _ in range(6):
        s.append(r.near(s[-1], 3) if spectrum and took("transform: own step", r.flag(50)) else s[-1])
    steps = [2 ** (one // 4) * (4 + one % 4) / 16384 for one in s]
    x = [r.level(8) * steps[0]] + [0.0] * (n - 1)
    last, slow, fast = r.count(), 8 * steps[0], 0.0
    for k in range(1, last + 1):
        step = steps[sum(k >= n // 2 ** (7 - b) for b in range(1, 7))]
        level, size = odds_level(min(1e9, 0.00025 + (0.7 * slow + 0.3 * fast) / step)), 0.0
        if k == last or r.bit(chance(level)):
            sign = -1 if r.uniform(2) else 1
            size = jump_size(r, level, -3) * step
            x[k] = sign * size
        slow += max(0.045, 7 / (k + 7)) * (size - slow)
        fast += 0.3 * (size - fast)
    return x


def transform(r, n, spectrum):
    p, corrections, at, negative = inverse(coefficients(r, n, spectrum)), r.count(), -1, False
    for i in range(corrections):
        close = i > 0 and took("correction: close", r.flag(30))
        if close:
            gap = r.uniform(4)
        else:
            width, whole = min(4096, 1 + (n - at) // (corrections - i + 1)), 0
            while whole < n and r.flag(40):
                whole += 1
            gap = whole * width + r.uniform(width)
        at += 1 + gap
        negative = r.flag((75 if negative else 25) if close else 50)
        size = 2 + r.count() if took("correction: large", r.flag(10)) else 1
        took("correction: at the end", at + 6 > n)
        for slot, share in zip(range(at, n), [0.75, 0.52, 0.36, 0.25, 0.17, 0.1]):
            p[slot] += (-size if negative else size) * share
    return p


def path(r, offsets, reach):
    mode = took("mode", r.uniform(10))
    k = SimpleNamespace(**{name: row[mode] for name, row in MODES.items()})
    scale = 1 + r.uniform(15) if took("start scale", r.flag(4)) else 0
    base, slow, up = float(r.level(4)), k.slowStart * 4**scale, True
    trend = swing = fast = 0.0
    course, jumps, jumped = [], 0, False
    for offset in offsets:
        level = odds_level(k.leastOdds + k.slowWeight * slow + k.fastWeight * fast)
        jump = size = 0
        follows, jumped = jumped, r.bit(chance(level))
        if jumped:
            if not r.flag(50 if jumps == 0 else k.sameWayNext if follows else k.sameWayLater):
                up = not up
            size = jump_size(r, level, k.largerLevels)
            jump = (k.firstJump + k.jumpStep * (size - 1)) * (1 if up else -1)
            if took("jump: size held", size > 8 + 8 * slow):
                size = 8 + 8 * slow
            jumps += 1
        course.append(nearest((base + swing + jump + offset) * reach))
        trend += k.toTrend * jump
        base += trend + k.toLevel * jump
        trend *= k.trendKept
        swing = k.swingKept * swing + k.toSwing * jump
        slow += k.slowRate * (size - slow)
        fast += k.fastRate * (size - fast)
    return course, jumps


def sibling_offsets(r, qualities, siblings, n):
    matching = [values for theirs, values in siblings if theirs == qualities]
    took("siblings: some do not match", len(matching) < len(siblings))
    if not (matching and took("leans", r.flag(8))):
        return [0.0] * n
    s = matching[r.uniform(len(matching))]
    took("leans: on the latest", s is matching[0])
    sign = -1 if took("leans: negative", r.flag(10)) else 1
    gain = shift(sign * (100 + r.uniform(900)), r.near(-2, 1))
    return [gain * (one - s[0]) for one in s]


def sample_course(r, qualities, offsets, reach, spectrum, is_transform):
    if is_transform:
        took("transform: leans", any(offsets))
        took("transform: gaps", len(offsets) < len(qualities))
        points = [p for p, quality in zip(transform(r, len(qualities), spectrum), qualities) if quality < 2]
        return [nearest((p + offset) * reach) for p, offset in zip(points, offsets)], inf
    if spectrum:
        fineness = r.count()
        took("path: finer", fineness > 0)
        reach /= 2 ** (fineness // 2) * (1.5 if took("path: odd fineness", fineness % 2 == 1) else 1)
    return path(r, offsets, reach)


def mean_course(r, qualities, period, window, quantum):
    periods = [period] + [p for p in MEAN_PERIODS if p > period and p % period == 0 and window % p == 0]
    length = periods[r.uniform(len(periods))]
    took("means: own period", length == period)
    places = [slot * period // length for slot, quality in enumerate(qualities) if quality < 2]
    held = sorted(set(places))
    took("means: empty period", len(held) < window // length)
    means = dict(zip(held, series(r, r.level(10), len(held))))
    return [means[place] * quantum for place in places], inf


def read_loss(r, n, share, tolerance, limit, is_transform):
    allowed = nearest(n * (1 - share))
    if took("loss: one miss fewer", (n - allowed) / n < share):
        allowed = max(0, allowed - 1)
    misses = allowed - r.count() if allowed > 0 else 0
    if took("loss: misses", misses > 0):
        worst, usual = r.near(20, 3), 6
    else:
        worst, usual = r.uniform(8) if took("loss: small worst", r.flag(5)) else 8, 3 if is_transform else 4
    rms = r.near(usual, 1) if took("loss: unusual rms", r.flag(30)) else usual
    return {"misses": misses, "worst": min(limit, worst * tolerance / 8), "rms": rms * tolerance / 8}


def bounded_values(r, signal, window, qualities, siblings, tolerance, limit, is_transform):
    good = [quality == 0 for quality in qualities if quality < 2]
    n, count = len(good), sum(good)
    e = next(e for e in range(22, -23, -1) if shift(tolerance, -e) >= 500)
    took("digit over 1", e > 0)
    digits = shift(tolerance, -e)
    reach, quantum, turn = digits - 0.6, floor((digits - 2) / (50 if count == len(qualities) else 71)), shift(360, -e)

    def statistics(low, high, mean_digits, std):
        low, high, std = (shift(quanta * quantum, e) for quanta in (low, high, std))
        return {"count": count, "min": low, "max": high, "mean": shift(mean_digits, e), "std": std}

    if not signal.means and not is_transform and count == n and took("flat", r.flag(45)):
        low = high = mean = r.level(10)
        span = std = 0
        if not took("flat: constant", r.flag(40)):
            span = 1 + r.uniform(112)
            high = low + span
            mean = r.near(low + (span + 1) // 2, 1 + span // 12)
            std = r.near((span + 3) // 4, 1 + span // 30)
        value, flat = shift(nearest((low + high) * quantum / 2), e), statistics(low, high, mean * quantum, std)
        worst = min(tolerance, shift(((span + 1) * quantum + 2) / 2, e))
        bias = flat["mean"] - value
        loss = {"misses": 0, "worst": worst, "rms": min(worst, sqrt(flat["std"] * flat["std"] + bias * bias))}
        return {"values": [value] * n, "statistics": flat, "loss": loss}

    unwrapped = signal.angle and took("unwrapped", r.flag(20))
    signed = unwrapped and took("unwrapped: signed", r.flag(20))

    def wrap(x):
        return x - turn * floor(x / turn + (0.5 if signed else 0)) if unwrapped else x

    if took("means", signal.means):
        course, jumps = mean_course(r, qualities, signal.period, window, quantum)
    else:
        offsets = sibling_offsets(r, qualities, siblings, n)
        course, jumps = sample_course(r, qualities, offsets, reach, signal.spectrum, is_transform)

    result = {"statistics": None}
    took("good values", "all" if count == n else "some" if count else "none")
    if count:
        c = [float(one) for one, is_good in zip(course, good) if is_good]
        m = total(c) / count
        s = sqrt(total((one - m) * (one - m) for one in c) / count) / quantum
        loose = took("loose", signal.share < 1)
        f = 2 if loose else 1
        w = f * took("statistics: width", 5 if jumps < 4 else 4 if jumps < 12 else 3 if jumps < 40 else 2)
        inset = 0 if unwrapped else 45 if loose else 20 if jumps < 4 else 0
        low = r.near(nearest(min(map(wrap, c)) / quantum) - inset, 16 * f)
        high = r.near(nearest(max(map(wrap, c)) / quantum) + inset, 16 * f)
        mean = r.near(nearest(m / quantum), w)
        std = r.near(nearest(sqrt(s * s + (1400 if loose else 250))), w)
        result["statistics"] = statistics(low, high, wrap(mean * quantum), std)
        if not unwrapped and count == n:
            course = [min(high * quantum, max(low * quantum, one)) for one in course]
    result["values"] = [shift(wrap(one), e) for one in course]
    result["loss"] = read_loss(r, n, signal.share, tolerance, limit, is_transform)
    return result


def widened(signal, widening):
    if not took("widened", widening > 0) or took("widened: no room", signal.tolerance >= signal.ceiling):
        return signal.tolerance, signal.limit
    factor = 2 ** (widening // 2) * (1.5 if took("widened: odd", widening % 2 == 1) else 1)
    t = min(signal.ceiling, product(signal.tolerance, factor))
    took("widened: to the ceiling", t == signal.ceiling)
    return t, max(t, product(signal.limit, t / signal.tolerance))


def read_window(body, version, window, signals):
    r = RangeCoder(body)
    start = r.sized(r.uniform(32) if took("unusual start", r.flag(10)) else 22) * window
    simple = took("simple", r.flag(85))
    omitted, widens, gaps, other_gaps, exact, transformed = (r.learned(4096) for _ in range(6))
    widening, runs, siblings, decoded = 0, [], [], []
    for signal in signals:
        if not simple and took("omitted", omitted()):
            continue
        slots = window // signal.period
        qualities = [0] * slots
        if not simple and took("gaps", gaps()):
            took("gaps: after other slots", len(runs) not in (0, slots))
            if len(runs) != slots or took("other gaps", other_gaps()):
                runs = quality_runs(r, slots)
            qualities = runs
        n = sum(quality < 2 for quality in qualities)
        entry = {"name": signal.name, "qualities": qualities, "values": []}
        decoded.append(entry)
        if took("no values", n == 0):
            continue
        if took("lossless", signal.tolerance == 0) or took("exact by choice", exact()):
            entry.update(tolerance=0, limit=0, values=exact_values(r, n))
        else:
            if not simple and took("widens", widens()):
                widening = r.count()
            tolerance, limit = widened(signal, widening)
            is_transform = version == 2 and not signal.means and took("transform", transformed())
            entry.update(bounded_values(r, signal, window, qualities, siblings, tolerance, limit, is_transform))
            entry.update(tolerance=tolerance, limit=limit)
        if any(value != entry["values"][0] for value in entry["values"]):
            took("siblings: full", len(siblings) == 12)
            siblings = [(qualities, entry["values"])] + siblings[:11]
    return {"start": start, "signals": decoded}


def read_signal(data):
    name, _unit, kind, period = data.block().decode(), data.block(), took("kind", data.byte()), data.varint()
    _priority, tolerance = data.byte(), data.number()
    signal = SimpleNamespace(name=name, angle=kind == 1, period=period, tolerance=tolerance)
    if tolerance != 0:
        signal.share, signal.limit, signal.ceiling = data.number(), data.number(), data.number()
        method = data.byte()
        signal.means, signal.spectrum = method == 1, method == 2
    return signal


def read_file(data):
    if data.take(5) != b"GUST\x01":
        raise ValueError("not a .gust file of version 1")
    definitions_id = None
    while record := data.block():
        head, body, checksum = record[0], record[1:-4], int.from_bytes(record[-4:], "big")
        is_window = head in (17, 33) and definitions_id is not None
        if head not in (16, 32) and not is_window:
            raise ValueError(f"unexpected record {head}")
        if checksum != zlib.crc32(record[:-4], definitions_id if is_window else 0):
            raise ValueError("wrong checksum")
        if is_window:
            yield read_window(body, took("window: version", head // 16), window, signals)
        else:
            took("later definitions", definitions_id is not None)
            definitions_id, fields = checksum, Bytes(body)
            window = fields.varint()
            signals = [read_signal(fields) for _ in range(fields.varint())]


if __name__ == "__main__":
    with open(sys.argv[1], "rb") as file:
        windows = list(read_file(Bytes(file.read())))
    print(json.dumps({"windows": windows, "branches": {name: sorted(ways) for name, ways in branches.items()}}))
