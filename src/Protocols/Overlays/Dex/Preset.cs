namespace OrleansOverlay.Protocols.Dex;

/// <summary>The numbers that DEX runs on (sections 3.1 and 4), and the sizes of cycle that follow from them.</summary>
/// <param name="Least">The lowest load. A joiner takes this many vertices, and a node with more is in Spare.</param>
/// <param name="LowMost">The highest load in Low.</param>
/// <param name="Most">The highest load in one cycle. Raising it raises the degree.</param>
/// <param name="Theta">θ. Raising it shortens walks, and makes rebuilds start sooner and do less in a step.</param>
/// <param name="Growth">How many times larger an inflation makes the cycle.</param>
/// <param name="LeastMean">A staggered inflation also starts below this mean load.</param>
/// <param name="MostMean">A staggered deflation also starts above this mean load.</param>
/// <param name="BatchMeans">A batch that leaves the mean load outside these rebuilds at once.</param>
/// <param name="Margin">The mean loads are reckoned for this many times √n more nodes, since a small overlay's gap varies more.</param>
/// <param name="MostLinks">The highest degree while there are two cycles. Lowering it makes more vertices move in a rebuild.</param>
/// <param name="Mixing">A walk may stop after this many times ⌈log₂ p⌉ hops. Raising it costs messages.</param>
/// <param name="KeptOfCloud">How many vertices of a new cloud stay where it was made. Each of the others costs a short walk.</param>
/// <param name="Share">How many old vertices a step of a rebuild deals with. Raising it makes fewer and dearer such steps.</param>
/// <param name="Pace">The power of the mean load by which that share is multiplied.</param>
/// <param name="Backups">How many neighbours of the coordinator's node hold a copy of the ledger. Each costs a message a step.</param>
internal sealed record Preset(
    int Least, int LowMost, int Most, double Theta, double Growth, double LeastMean, double MostMean,
    (double Least, double Most) BatchMeans, int Margin, int MostLinks, double Mixing, int KeptOfCloud, int Share, int Pace,
    int Backups)
{
    public const int SmallestP = 5;

    /// <summary>A new vertex needs no long walk: the old cycle is an expander already, and the edge to its inverse is fresh.</summary>
    public const int ShortestScatter = 3;

    /// <summary>After this many hops a new vertex stays where it is, and its node sheds one if it must.</summary>
    public const int LongestScatter = 12;

    public static Preset Paper { get; } = new(
        Least: 1, LowMost: 16, Most: 32, Theta: 1.0 / 545, Growth: 4, LeastMean: 1, MostMean: 32, BatchMeans: (1 + (1.0 / 545), 16.5),
        Margin: 0, MostLinks: int.MaxValue, Mixing: 0, KeptOfCloud: 8, Share: 545, Pace: 0, Backups: int.MaxValue);

    public static Preset Scatter { get; } = new(
        Least: 2, LowMost: 7, Most: 8, Theta: 1.0 / 16, Growth: 2, LeastMean: 2.5, MostMean: 5.5, BatchMeans: (2.4, 6),
        Margin: 1, MostLinks: 32, Mixing: 0.4, KeptOfCloud: 1, Share: 32, Pace: 1, Backups: 2);

    /// <summary>The highest mean load of two cycles together that the highest degree bears, with room for walks to find.</summary>
    public double MostLoadOfTwoCycles => (MostLinks / 3) - 0.25;

    public SetSizes Classify(int load) => new(load > Least ? 1 : 0, load > LowMost ? 1 : 0);

    public int Inflated(int p) => Primes.Above(checked((int)(Growth * p)));

    public int Deflated(int p) => Primes.AtMost(Math.Max(SmallestP, (int)(p / Growth)));

    public int ShortestWalk(int p) => (int)Math.Ceiling(Mixing * Log2(p));

    public int LongestWalk(int p, int nodes) => Log2(p) * Math.Min((int)Math.Round(2 / Theta), nodes);

    /// <summary>How many vertices of the old cycle one step of a staggered rebuild deals with.</summary>
    public int Slice(int p, int nodes) => (int)Math.Ceiling(Math.Pow((double)p / nodes, Pace) * Share);

    /// <summary>The margin is at most a twelfth, so that two cycles still fit within the highest degree.</summary>
    public int WithMargin(int nodes) => nodes + (Margin * Math.Min(nodes / 12, (int)Math.Sqrt(nodes)));

    public bool IsBelowLeastMean(int p, int nodes) => p < LeastMean * WithMargin(nodes);

    public bool IsAboveMostMean(int p, int nodes) => p > MostMean * WithMargin(nodes);

    public bool CanHold(int p, int nodes) => p >= (long)Least * nodes && p <= (long)Most * nodes;

    /// <summary>Whether so few vertices are spare that parallel walks would fight over them.</summary>
    public bool IsTight(int p, int nodes) => p < (Least + Theta) * nodes;

    /// <summary>Whether the nodes have too few edges for the gap that this preset aims at.</summary>
    public bool IsSparse(int p, int nodes) => p < BatchMeans.Least * WithMargin(nodes);

    /// <summary>Whether there is too little room left, in Low or for a second cycle.</summary>
    public bool IsCrowded(int p, int nodes) => p > BatchMeans.Most * nodes;

    /// <summary>The most edge ends that a node may have. Among few nodes the degree is low whatever they hold.</summary>
    public int LinkLimit(int nodes) => nodes - 1 > MostLinks ? MostLinks : int.MaxValue;

    /// <summary>Whether the nodes can hold this many vertices within the highest degree.</summary>
    public bool CanLink(int vertices, int nodes) =>
        LinkLimit(nodes) == int.MaxValue || vertices <= MostLoadOfTwoCycles * nodes;

    /// <summary>Whether there is next to no room even under the highest load.</summary>
    public bool IsFull(int p, int nodes) => p > (Most - 0.5) * nodes;

    /// <summary>The cycle to go straight to from this one, which is itself if it is neither sparse nor crowded.</summary>
    public int Fitting(int p, int nodes)
    {
        while (IsSparse(p, nodes))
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
    public bool MayInflate(int p, int nodes) => !IsAboveMostMean(Inflated(p), nodes);

    public bool MayDeflate(int p, int nodes) => p > SmallestP && !IsBelowLeastMean(Deflated(p), nodes);

    private static int Log2(int p) => int.Log2(p - 1) + 1;
}

/// <summary>How many nodes are in Spare, and how many are not in Low. A node without vertices adds to neither.</summary>
[GenerateSerializer, Immutable, Alias("overlay.dex.SetSizes")]
internal readonly record struct SetSizes(int Spare, int High)
{
    public static SetSizes operator +(SetSizes left, SetSizes right) => new(left.Spare + right.Spare, left.High + right.High);

    public static SetSizes operator -(SetSizes left, SetSizes right) => new(left.Spare - right.Spare, left.High - right.High);
}
