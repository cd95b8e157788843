namespace OrleansOverlay.Protocols.Dex;

/// <summary>The three passes of a rebuild. The first two are the paper's phase 1, and the last its phase 2.</summary>
internal enum Sweep : byte
{
    None,

    /// <summary>Each old vertex makes its cloud of new ones.</summary>
    Build,

    /// <summary>Both cycles are whole. Keys pass to the new one, and nodes with too little of it take more.</summary>
    Switch,

    /// <summary>Nodes discard their old vertices.</summary>
    Drop,
}

/// <summary>
/// Which cycle stands, and how far its replacement has come (sections 4.2 and 4.4). Only the coordinator has the latest.
/// A node has the one from the last time a sweep or a vertex came to it, which says the same about every vertex that it holds.
/// </summary>
/// <remarks>A value, since a sweep gives one to every node, and the collector visits each old object that points to a new one.</remarks>
/// <param name="NextP">0 at rest.</param>
/// <param name="Frontier">The sweep has dealt with the old vertices below this one.</param>
[GenerateSerializer, Immutable, Alias("overlay.dex.Stage")]
internal readonly record struct Stage(
    int P, int NextP = 0, Sweep Sweep = Sweep.None, int Frontier = 0, int Inflations = 0, int Deflations = 0)
{
    public static Stage First { get; } = new(Preset.SmallestP);

    public bool IsRebuilding => Sweep != Sweep.None;

    /// <summary>The cycle to route in. It is whole even in an outdated stage, since the switch reaches every node.</summary>
    public int Main => Sweep >= Sweep.Switch ? NextP : P;

    /// <summary>The cycles that are kept in repair.</summary>
    public Cycles Cycles => HasTwoCycles ? new(P, NextP) : new(Main, 0);

    public bool HasTwoCycles => Sweep is Sweep.Build or Sweep.Switch;

    public double Progress => IsRebuilding ? (Sweep - Sweep.Build + ((double)Frontier / P)) / 3 : 0;

    public bool IsAfter(Stage other) =>
        (Inflations + Deflations, Sweep, Frontier).CompareTo((other.Inflations + other.Deflations, other.Sweep, other.Frontier)) > 0;

    public Stage Begin(int nextP) => this with { NextP = nextP, Sweep = Sweep.Build };

    /// <summary>What follows once the sweep has passed the last vertex.</summary>
    public Stage Following() => Sweep == Sweep.Drop
        ? new(NextP, Inflations: Inflations + (NextP > P ? 1 : 0), Deflations: Deflations + (NextP < P ? 1 : 0))
        : this with { Sweep = Sweep + 1, Frontier = 0 };

    /// <summary>
    /// Old vertex x makes the new ones from CloudStart(x) up to CloudStart(x + 1): several in an inflation (equation 7),
    /// and in a deflation one if it is the first to map to ⌊x/α⌋, and otherwise none.
    /// </summary>
    public int CloudStart(int x) => NextP > P || x == 0 ? (int)((long)x * NextP / P) : (int)((x - 1L) * NextP / P) + 1;

    /// <summary>The old vertex whose cloud holds new vertex y.</summary>
    public int Source(int y) => (int)(NextP > P ? (((y + 1L) * P) - 1) / NextP : (((long)y * P) + NextP - 1) / NextP);

    /// <summary>Whether a vertex is yet to be built. An intermediate edge to it ends at the owner of its source.</summary>
    public bool IsPlanned(Vertex vertex) => vertex.Index >= FirstPlanned(vertex.P);

    public int FirstPlanned(int p) => Sweep == Sweep.Build && p == NextP ? CloudStart(Frontier) : int.MaxValue;

    public bool HasEdge(Vertex vertex, int far) => !IsPlanned(vertex) || !IsPlanned(vertex with { Index = far });

    /// <summary>The most links that these entries of a table need.</summary>
    public int EdgeEnds(ReadOnlySpan<VertexState> entries)
    {
        var ends = 0;
        foreach (ref readonly var entry in entries)
        {
            var isPlanned = IsPlanned(entry.Vertex);
            foreach (var end in Ends.All)
            {
                ends += isPlanned && entry.At(end) == NodeId.None ? 0 : 1;
            }
        }

        return ends;
    }

    /// <summary>The vertex that this one moves with: its source while it is planned, and then itself.</summary>
    public Vertex Carrier(Vertex vertex) => IsPlanned(vertex) ? new(P, Source(vertex.Index)) : vertex;

    /// <summary>The keys that a vertex serves: the new cycle has those that the switch has passed, and the old cycle the rest.</summary>
    public KeyRange? RangeOf(Vertex vertex)
    {
        var switched = PCycle.FirstPoint(P, Sweep switch { Sweep.Switch => Frontier, Sweep.Drop => P, _ => 0 });
        var (start, end) = (PCycle.FirstPoint(vertex.P, vertex.Index), PCycle.FirstPoint(vertex.P, vertex.Index + 1));
        (start, end) = vertex.P == P ? (UInt128.Max(start, switched), end) : (start, UInt128.Min(end, switched));
        return start < end ? new KeyRange(new((ulong)start), end > ulong.MaxValue ? null : new Position((ulong)end)) : null;
    }
}

/// <summary>The sizes of one or two cycles, to loop over without allocating.</summary>
/// <param name="second">0 if there is only one.</param>
internal struct Cycles(int first, int second)
{
    private (int Next, int Last) rest = (first, second);

    public int Current { get; private set; }

    public readonly Cycles GetEnumerator() => this;

    public bool MoveNext()
    {
        (Current, rest) = (rest.Next, (rest.Last, 0));
        return Current != 0;
    }
}
