namespace OrleansOverlay.Lab.Measures;

/// <summary>
/// The spectral gap 1 − λ₂ of a graph's random walk, by the Lanczos method. It keeps three vectors,
/// so memory is linear in the graph, and it stops before rounding can cost the basis its orthogonality.
/// </summary>
public sealed class Spectrum
{
    /// <summary>An expander of any size needs a few hundred. Only a long ring or path needs more.</summary>
    public const int DefaultIterations = 3_000;

    private const double Tolerance = 1e-7;

    private readonly Graph graph;
    private readonly double[]? chances;
    private readonly double[] ritzVector = [];

    /// <param name="chances">For each edge end, the chance that the walk takes it. Null for the simple random walk.</param>
    private Spectrum(Graph graph, int maxIterations, double[]? chances = null)
    {
        (this.graph, this.chances) = (graph, chances);
        if (graph.Count < 2)
        {
            (Gap, Converged) = (1, true);
            return;
        }

        var (lanczos, matrix) = (new Lanczos(graph, chances), new Tridiagonal());
        for (var nextTest = 1; !Converged && Iterations < maxIterations;)
        {
            var (alpha, beta) = lanczos.Advance();
            matrix.Add(alpha, beta);
            if (++Iterations >= Math.Min(nextTest, maxIterations) || beta < Tolerance)
            {
                (var value, ritzVector) = matrix.TopEigenpair();
                Gap = Math.Max(0, 1 - value);
                Converged = beta * Math.Abs(ritzVector[^1]) < Tolerance;
                nextTest = Iterations + 1 + (Iterations / 32);
            }
        }
    }

    /// <summary>0 for a graph in pieces, and 1 for fewer than two nodes. An upper bound unless <see cref="Converged"/>.</summary>
    public double Gap { get; }

    /// <summary>Whether the gap is accurate, or the iterations ran out first.</summary>
    public bool Converged { get; }

    /// <summary>How many passes over the edges it took.</summary>
    public int Iterations { get; }

    /// <summary>Measures the random walk on any graph.</summary>
    /// <param name="maxIterations">Each costs one pass over the edges.</param>
    public static Spectrum Of(Graph graph, int maxIterations = DefaultIterations)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(maxIterations);
        return new Spectrum(graph, maxIterations);
    }

    /// <summary>Measures the walk that defines an overlay's gap; see <see cref="Protocol.EdgeEnds"/>.</summary>
    public static Spectrum Of(Protocol protocol, OverlayView view, int maxIterations = DefaultIterations) =>
        Of(Graph.OfWalk(protocol, view), maxIterations);

    /// <summary>
    /// Measures averaging with Metropolis weights, in which two neighbours exchange 1/(1 + the higher of their degrees)
    /// of their difference. It keeps the sum whatever the degrees, and a hub slows it down.
    /// </summary>
    public static Spectrum OfMetropolis(Graph links)
    {
        var (chances, end) = (new double[links.Volume], 0);
        for (var node = 0; node < links.Count; node++)
        {
            foreach (var neighbor in links[node])
            {
                chances[end++] = 1.0 / (1 + Math.Max(links.Degree(node), links.Degree(neighbor)));
            }
        }

        return new Spectrum(links, DefaultIterations, chances);
    }

    /// <summary>The walk's second eigenvector, whose order lays the nodes out across a sparse cut. It costs a second run.</summary>
    public double[] Fiedler()
    {
        var (lanczos, fiedler) = (new Lanczos(graph, chances), new double[graph.Count]);
        foreach (var weight in ritzVector)
        {
            for (var node = 0; node < fiedler.Length; node++)
            {
                fiedler[node] += weight * lanczos.Current[node];
            }

            lanczos.Advance();
        }

        return fiedler;
    }

    /// <summary>The three-term recurrence for the walk, which is symmetric under its stationary weights.</summary>
    private sealed class Lanczos
    {
        private readonly Graph graph;
        private readonly double[]? chances;
        private readonly double[] weights;
        private readonly double volume;
        private double[] previous;
        private double beta;

        public Lanczos(Graph graph, double[]? chances)
        {
            var random = new Random(1);
            (this.graph, this.chances) = (graph, chances);
            weights = [.. graph.Degrees.Select(degree => chances is null ? Math.Max(1.0, degree) : 1)];
            volume = weights.Sum();
            previous = new double[graph.Count];
            Current = [.. weights.Select(_ => random.NextDouble() - 0.5)];
            Normalize(Current);
        }

        public double[] Current { get; private set; }

        public (double Alpha, double Beta) Advance()
        {
            var (current, next) = (Current, previous);

            // Sending the constant eigenvector to −1 keeps rounding from ever bringing it back as the answer.
            var shift = 2 * current.Zip(weights, (value, weight) => value * weight).Sum() / volume;
            var (alpha, firstEnd) = (0.0, 0);
            for (var node = 0; node < next.Length; node++)
            {
                var mean = chances is null ? MeanAround(node) : WeightedMeanAround(node, chances.AsSpan(firstEnd));
                firstEnd += graph.Degree(node);
                next[node] = mean - shift - (beta * next[node]);
                alpha += next[node] * current[node] * weights[node];
            }

            for (var node = 0; node < next.Length; node++)
            {
                next[node] -= alpha * current[node];
            }

            (previous, Current, beta) = (current, next, Normalize(next));
            return (alpha, beta);
        }

        private double MeanAround(int node)
        {
            var current = Current;
            var ends = graph[node];
            var sum = ends.IsEmpty ? current[node] : 0;
            foreach (var end in ends)
            {
                sum += current[end];
            }

            return sum / weights[node];
        }

        /// <summary>What the edges' chances leave over stays at the node.</summary>
        private double WeightedMeanAround(int node, ReadOnlySpan<double> shares)
        {
            var current = Current;
            var ends = graph[node];
            var mean = current[node];
            for (var i = 0; i < ends.Length; i++)
            {
                mean += shares[i] * (current[ends[i]] - current[node]);
            }

            return mean;
        }

        private double Normalize(double[] vector)
        {
            var square = 0.0;
            for (var node = 0; node < vector.Length; node++)
            {
                square += vector[node] * vector[node] * weights[node];
            }

            var norm = Math.Sqrt(square);
            for (var node = 0; node < vector.Length && norm > 0; node++)
            {
                vector[node] /= norm;
            }

            return norm;
        }
    }
}
