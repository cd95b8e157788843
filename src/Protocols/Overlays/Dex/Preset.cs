namespace OrleansOverlay.Protocols.Dex;

/// <summary>The numbers that DEX runs on (sections 3.1 and 4), and the sizes of cycle that follow from them.</summary>
/// <param name="Least">The lowest load. A joiner takes this many vertices, and a node with more is in Spare.</param>
/// <param name="LowMost">The highest load in Low.</param>
/// <param name="Most">The highest load in one cycle. Raising it raises the degree.</param>
/// <param name="Theta">θ. Raising it shortens walks, and makes rebuilds start sooner and do less in a step.</param>
/// <param name="Growth">How many times larger an inflation makes the cycle.</param>
/// <param name="LeastMean">A staggered inflation also starts below this mean load.</param>
/// <param name="MostMean">A staggered deflation also starts above this mean load.</param>
/// <param name="Mixing">A walk may stop after this many times ⌈log₂ p⌉ hops. Raising it costs messages.</param>
/// <param name="KeptOfCloud">How many vertices of a new cloud stay where it was made. Each of the others costs a walk.</param>
/// <param name="Pace">The power of the mean load by which a step's share of a rebuild, 1/θ vertices, is multiplied.</param>
internal sealed record Preset(
    int Least, int LowMost, int Most, double Theta, int Growth, double LeastMean, double MostMean, int Mixing, int KeptOfCloud, int Pace)
{
    public const int SmallestP = 5;

    public static Preset Paper { get; } = new(
        Least: 1, LowMost: 16, Most: 32, Theta: 1.0 / 545, Growth: 4, LeastMean: 1, MostMean: 32, Mixing: 0, KeptOfCloud: 8, Pace: 0);

    public static Preset Scatter { get; } = new(
        Least: 2, LowMost: 7, Most: 8, Theta: 1.0 / 16, Growth: 2, LeastMean: 2.5, MostMean: 6, Mixing: 1, KeptOfCloud: 1, Pace: 1);

    public SetSizes Classify(int load) => new(load > Least ? 1 : 0, load > LowMost ? 1 : 0);

    public int Inflated(int p) => Primes.Above(checked(Growth * p));

    public int Deflated(int p) => Primes.AtMost(Math.Max(SmallestP, p / Growth));

    public int ShortestWalk(int p) => Mixing * Log2(p);

    public int LongestWalk(int p, int nodes) => Log2(p) * Math.Min((int)Math.Round(2 / Theta), nodes);

    /// <summary>How many vertices of the old cycle one step of a staggered rebuild deals with.</summary>
    public int Slice(int p, int nodes) => (int)Math.Ceiling(Math.Pow((double)p / nodes, Pace) * Math.Round(1 / Theta));

    public bool CanHold(int p, int nodes) => p >= (long)Least * nodes && p <= (long)Most * nodes;

    /// <summary>Whether so few vertices are spare that parallel walks would fight over them.</summary>
    public bool IsTight(int p, int nodes) => p < (Least + Theta) * nodes;

    /// <summary>Whether Low has next to no room left.</summary>
    public bool IsCrowded(int p, int nodes) => p > (LowMost + 0.5) * nodes;

    /// <summary>Whether there is next to no room even under the highest load.</summary>
    public bool IsFull(int p, int nodes) => p > (Most - 0.5) * nodes;

    /// <summary>The cycle to go straight to from this one, which is itself if it is neither tight nor crowded.</summary>
    public int Fitting(int p, int nodes)
    {
        while (IsTight(p, nodes))
        {
            p = Inflated(p);
        }

        if (IsCrowded(p, nodes))
        {
            do
            {
                p = Deflated(p);
            }
            while (p > Math.Min(LowMost, MostMean) * nodes && MayDeflate(p, nodes));
        }

        return p;
    }

    // A rebuild must not call for its own reverse, as the thresholds alone would for ever at a handful of nodes.
    public bool MayInflate(int p, int nodes) => Inflated(p) <= MostMean * nodes;

    public bool MayDeflate(int p, int nodes) => p > SmallestP && Deflated(p) >= LeastMean * nodes;

    private static int Log2(int p) => int.Log2(p - 1) + 1;
}

/// <summary>How many nodes are in Spare, and how many are not in Low. A node without vertices adds to neither.</summary>
[GenerateSerializer, Immutable]
internal readonly record struct SetSizes(int Spare, int High)
{
    public static SetSizes operator +(SetSizes left, SetSizes right) => new(left.Spare + right.Spare, left.High + right.High);

    public static SetSizes operator -(SetSizes left, SetSizes right) => new(left.Spare - right.Spare, left.High - right.High);
}
