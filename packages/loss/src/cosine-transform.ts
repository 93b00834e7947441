// The orthonormal DCT-II and its inverse, by way of the Hartley transform, which is real and its own inverse. Decoding
// depends on every bit of it, so docs/design/format.md fixes the order of the operations, and no Math.cos is used.

const TAYLOR_TERMS = 12;
const MAX_CACHED_SIZES = 4;

interface Tables {
  /** cos(π j ÷ 2n), for j from 0 to n. */
  quarter: Float64Array;
  /** Of 2π j ÷ n, for j below n. */
  cosines: Float64Array;
  sines: Float64Array;
  /** The prime factors of n, the largest first. */
  factors: number[];
  /** Two arrays to work in, since to allocate them takes nearly as long as a short transform. */
  scratch: Float64Array[];
}

const cache = new Map<number, Tables>();

function tablesFor(n: number): Tables {
  const cached = cache.get(n);
  if (cached) return cached;
  const quarter = new Float64Array(n + 1);
  for (let j = 0; j < n; j++) {
    const angle = (Math.PI * j) / (2 * n);
    let cosine = 1;
    for (let m = TAYLOR_TERMS; m > 0; m--) cosine = 1 - (cosine * angle * angle) / (2 * m * (2 * m - 1));
    quarter[j] = cosine;
  }
  const cosineAt = (j: number): number => {
    const folded = j > 2 * n ? 4 * n - j : j;
    return folded > n ? -quarter[2 * n - folded] : quarter[folded];
  };
  const factors: number[] = [];
  for (let rest = n, prime = 2; rest > 1; prime++) for (; rest % prime === 0; rest /= prime) factors.unshift(prime);
  const cosines = new Float64Array(n).map((_, j) => cosineAt(4 * j));
  const sines = cosines.map((_, j) => cosineAt(Math.abs(4 * j - n)));
  const tables = { quarter, cosines, sines, factors, scratch: [new Float64Array(n), new Float64Array(n)] };
  if (cache.size === MAX_CACHED_SIZES) cache.clear();
  cache.set(n, tables);
  return tables;
}

/** Joins `prime` transforms of `size` into one, for each of `count` interleaved sequences. */
function joinTransforms(
  from: Float64Array,
  to: Float64Array,
  { cosines, sines }: Tables,
  [prime, size, count]: [number, number, number],
): void {
  const n = from.length;
  const stride = prime * count;
  for (let k = 0, low = 0; k < size * prime; k++, low = low + 1 === size ? 0 : low + 1) {
    const out = k * count;
    const own = low * stride;
    const mirrored = low === 0 ? 0 : n - own;
    let cosine = cosines[out];
    let sine = sines[out];
    for (let j = 0; j < count; j++)
      to[out + j] = from[own + j] + (cosine * from[own + count + j] + sine * from[mirrored + count + j]);
    for (let at = 2 * count, turn = out; at < stride; at += count) {
      turn = turn + out < n ? turn + out : turn + out - n;
      cosine = cosines[turn];
      sine = sines[turn];
      for (let j = 0; j < count; j++) to[out + j] += cosine * from[own + at + j] + sine * from[mirrored + at + j];
    }
  }
}

/** The same for the prime 2, where two results come of the same three values. */
function joinPairs(from: Float64Array, to: Float64Array, { cosines, sines }: Tables, count: number): void {
  const half = from.length >> 1;
  for (let out = 0; out < half; out += count) {
    const own = 2 * out;
    const mirrored = out === 0 ? 0 : from.length - own;
    for (let j = 0; j < count; j++) {
      const first = from[own + j];
      const second = from[own + count + j];
      const opposite = from[mirrored + count + j];
      to[out + j] = first + (cosines[out] * second + sines[out] * opposite);
      to[out + half + j] = first + (cosines[out + half] * second + sines[out + half] * opposite);
    }
  }
}

/** The same for the primes 3 and 5, with each sum kept in a register. */
function joinFew(from: Float64Array, to: Float64Array, { cosines, sines }: Tables, prime: number, count: number): void {
  const n = from.length;
  const stride = prime * count;
  for (let out = 0, own = 0; out < n; out += count, own = own + stride === n ? 0 : own + stride) {
    const mirrored = own === 0 ? 0 : n - own;
    const second = 2 * out < n ? 2 * out : 2 * out - n;
    const third = second + out < n ? second + out : second + out - n;
    const fourth = third + out < n ? third + out : third + out - n;
    const cosine1 = cosines[out];
    const sine1 = sines[out];
    const cosine2 = cosines[second];
    const sine2 = sines[second];
    const cosine3 = cosines[third];
    const sine3 = sines[third];
    const cosine4 = cosines[fourth];
    const sine4 = sines[fourth];
    for (let j = 0; j < count; j++) {
      const a = own + j;
      const b = mirrored + j;
      let sum = from[a] + (cosine1 * from[a + count] + sine1 * from[b + count]);
      sum += cosine2 * from[a + 2 * count] + sine2 * from[b + 2 * count];
      if (prime === 5) {
        sum += cosine3 * from[a + 3 * count] + sine3 * from[b + 3 * count];
        sum += cosine4 * from[a + 4 * count] + sine4 * from[b + 4 * count];
      }
      to[out + j] = sum;
    }
  }
}

/** Not scaled. It takes its values from the first scratch array, and returns one of the two. */
function hartley(tables: Tables): Float64Array {
  let [from, to] = tables.scratch;
  let size = 1;
  for (const prime of tables.factors) {
    const count = (from.length / size / prime) | 0;
    if (prime === 2) joinPairs(from, to, tables, count);
    else if (prime <= 5) joinFew(from, to, tables, prime, count);
    else joinTransforms(from, to, tables, [prime, size, count]);
    size *= prime;
    const done = to;
    to = from;
    from = done;
  }
  return from;
}

/** Turns Hartley coefficients into the cosine transform's, and back, and scales them. */
function reflect(values: Float64Array, reflected: Float64Array, { quarter }: Tables): Float64Array {
  const n = values.length;
  const root = Math.sqrt(2 * n);
  reflected[0] = values[0] / Math.sqrt(n);
  for (let k = 1; k < n; k++)
    reflected[k] = (values[k] * (quarter[k] - quarter[n - k]) + values[n - k] * (quarter[k] + quarter[n - k])) / root;
  return reflected;
}

/** The even samples go forwards, and then the odd ones backwards. */
const placeOf = (i: number, n: number): number => (i & 1 ? n - 1 - (i >> 1) : i >> 1);

/** It is quick where the length has only small prime factors, as the number of a window's slots has. */
export function cosineTransform(samples: Float64Array): Float64Array {
  const n = samples.length;
  const tables = tablesFor(n);
  const [shuffled] = tables.scratch;
  for (let i = 0; i < n; i++) shuffled[placeOf(i, n)] = samples[i];
  return reflect(hartley(tables), new Float64Array(n), tables);
}

export function inverseCosineTransform(
  coefficients: Float64Array,
  samples: Float64Array = new Float64Array(coefficients.length),
): Float64Array {
  const n = coefficients.length;
  const tables = tablesFor(n);
  reflect(coefficients, tables.scratch[0], tables);
  const shuffled = hartley(tables);
  for (let i = 0; i < n; i++) samples[i] = shuffled[placeOf(i, n)];
  return samples;
}
