namespace OrleansOverlay.Protocols.Dex;

/// <summary>
/// Makes a balanced mapping (definition 3) out of whatever the survivors hold. It keeps the best-preserved cycle that they
/// can carry, or else maps that cycle onto one that fits. What is missing goes to nodes at random, which keeps the gap high.
/// </summary>
internal sealed class DexCensus(DexProtocol dex, IReadOnlyList<Member> survivors, Random random)
{
    private readonly Preset preset = dex.Preset;
    private readonly DexState[] states = [.. survivors.Select(node => (DexState)node.State)];
    private readonly List<int>[] holdings = [.. survivors.Select(_ => new List<int>())];

    public CensusPlan Plan()
    {
        var nodes = survivors.Count;
        var best = states.SelectMany(state => state.Vertices).CountBy(entry => entry.Vertex.P)
            .OrderByDescending(cycle => preset.CanHold(cycle.Key, nodes)).ThenByDescending(cycle => (double)cycle.Value / cycle.Key)
            .Select(cycle => cycle.Key).FirstOrDefault(Preset.SmallestP);
        var p = preset.CanHold(best, nodes) && CanStagger(best) ? best : preset.Fitting(best, nodes);
        var free = KeepPlaces(best, p);
        FreeUpForTheShort(free);
        GiveOut(free);

        var owners = new NodeId[p];
        for (var node = 0; node < nodes; node++)
        {
            holdings[node].ForEach(x => owners[x] = survivors[node].Id);
        }

        var latest = states.Select(state => Rebuilt(state.Stage)).MaxBy(known => known.Inflations + known.Deflations)!;
        var stage = new Stage(p, Inflations: latest.Inflations + (p > best ? 1 : 0), Deflations: latest.Deflations + (p < best ? 1 : 0));
        var counts = holdings.Aggregate(default(SetSizes), (sum, held) => sum + preset.Classify(held.Count));
        var cycle = dex.Cycle(p);
        var wired = survivors.Zip(holdings, (node, held) => new DexState(node.Id, stage, [.. held.Select(Wired)])).ToList();
        var neighbors = wired.Single(state => state.Owner == owners[0]).Table.Neighbors(owners[0]);
        var replica = Replica.Of(owners[0], neighbors, new Ledger(nodes, stage, counts), preset.Backups);
        return new CensusPlan(
            wired.ConvertAll(state => replica.IsHeldBy(state.Owner) ? state with { Replica = replica } : state),
            new CoordinatorView(owners[0].Coordinator, replica.Ledger));

        // A staggered deflation from a crowded cycle would find no room, and be hurried by a single change.
        bool CanStagger(int from) => !preset.IsCrowded(from, nodes) || preset.LinkLimit(nodes) == int.MaxValue;

        // Keeping the new cycle of a rebuild completes that rebuild.
        Stage Rebuilt(Stage known) => known.NextP == best ? (known with { Sweep = Sweep.Drop }).Following() : known;

        VertexState Wired(int x) =>
            new(new(p, x), owners[cycle.Across(x, End.Previous)], owners[cycle.Across(x, End.Next)], owners[cycle.Across(x, End.Inverse)]);
    }

    /// <returns>The vertices that nobody keeps.</returns>
    private List<int> KeepPlaces(int oldP, int p)
    {
        var taken = new bool[p];
        for (var node = 0; node < states.Length; node++)
        {
            foreach (var x in states[node].Indexes(oldP).Select(old => (int)((long)old * p / oldP)))
            {
                if (!taken[x] && holdings[node].Count < preset.Most)
                {
                    taken[x] = true;
                    holdings[node].Add(x);
                }
            }
        }

        return [.. Enumerable.Range(0, p).Where(x => !taken[x])];
    }

    private void FreeUpForTheShort(List<int> free)
    {
        var needed = holdings.Sum(held => Math.Max(0, preset.Least - held.Count));
        var donors = holdings.Where(held => held.Count > preset.Least).ToList();
        while (free.Count < needed)
        {
            var donor = Draw(donors);
            free.Add(Draw(donor));
            if (donor.Count > preset.Least)
            {
                donors.Add(donor);
            }
        }
    }

    private void GiveOut(List<int> free)
    {
        foreach (var held in holdings)
        {
            while (held.Count < preset.Least)
            {
                held.Add(Draw(free));
            }
        }

        var takers = holdings.Where(held => held.Count < preset.Most).ToList();
        while (free.Count > 0)
        {
            var taker = Draw(takers);
            taker.Add(Draw(free));
            if (taker.Count < preset.Most)
            {
                takers.Add(taker);
            }
        }
    }

    /// <summary>Takes a random item out of a list.</summary>
    private T Draw<T>(List<T> items)
    {
        var index = random.Next(items.Count);
        var item = items[index];
        items[index] = items[^1];
        items.RemoveAt(items.Count - 1);
        return item;
    }
}
