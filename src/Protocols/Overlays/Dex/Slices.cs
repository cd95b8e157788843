namespace OrleansOverlay.Protocols.Dex;

/// <summary>The messages with which the coordinator sweeps a slice of the cycle (section 4.4). They follow from the stage alone.</summary>
internal sealed class Slices(DexProtocol dex, Ticket ticket)
{
    /// <summary>A slice is cut into stretches that are swept side by side. Longer ones cost fewer messages and more rounds.</summary>
    private const int LongestStretch = 64;

    /// <summary>Building takes several hops for each old vertex.</summary>
    private const int LongestBuild = 28;

    private Stage Stage => ticket.Stage;

    /// <summary>Activates the old vertices from this one up to the frontier, or the new ones that serve their keys, or both.</summary>
    public IEnumerable<Bundle> Start(int from)
    {
        var (p, nextP, to) = (Stage.P, Stage.NextP, Stage.Frontier);
        if (Stage.Sweep == Sweep.Build)
        {
            return Divide(p, from, to, LongestBuild, (first, end) => new BuildRelay(ticket, first, end, Stage.CloudStart(first), []));
        }

        var (firstPoint, lastPoint) = ((ulong)PCycle.FirstPoint(p, from), (ulong)(PCycle.FirstPoint(p, to) - 1));
        var inNewCycle = Activate(nextP, PCycle.IndexAt(nextP, firstPoint), PCycle.IndexAt(nextP, lastPoint) + 1);
        return Stage.Sweep == Sweep.Switch ? Activate(p, from, to).Concat(inNewCycle) : inNewCycle;
    }

    /// <summary>Asks for the edges that the relays could not wire, each on behalf of its lower vertex, which is built first.</summary>
    public IEnumerable<Bundle> Connect(IEnumerable<Built> stretches) => Bundle.FromZero(dex.Cycle(Stage.P), stretches.SelectMany(Requests));

    private IEnumerable<(int To, Message Payload)> Requests(Built built)
    {
        var cycle = dex.Cycle(Stage.NextP);
        for (var i = 0; i < built.Owners.Length; i++)
        {
            for (var end = End.Previous; end <= End.Inverse; end++)
            {
                var far = cycle.Across(built.First + i, end);
                if (far > built.First + i && (end != End.Next || i == built.Owners.Length - 1))
                {
                    yield return (Stage.Source(far), new Connect(ticket, new Vertex(cycle.P, far), end.Opposite(), built.Owners[i]));
                }
            }
        }
    }

    private IEnumerable<Bundle> Activate(int p, int from, int to) =>
        Divide(p, from, to, LongestStretch, (first, end) => new Activate(ticket, p, first, end));

    private IEnumerable<Bundle> Divide(int p, int from, int to, int longest, Func<int, int, Message> sweep)
    {
        var stretches = ((to - from - 1) / longest) + 1;
        return Bundle.FromZero(dex.Cycle(p), Enumerable.Range(0, stretches).Select(i => (Border(i), sweep(Border(i), Border(i + 1)))));

        int Border(int stretch) => from + (int)((long)(to - from) * stretch / stretches);
    }
}
